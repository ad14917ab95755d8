"""The symbolic engine. Only `manager` imports dd."""
