"""The symbolic engine. Only `manager` imports dd."""

CUDD_VERSION = "3.0.0"  # that of dd, stated here so that a report need not load it
