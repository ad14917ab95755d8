"""The numbers of this release, and of the format of what it stores."""

RELEASE = "0.1.0"
VERSION = 1  # of configs, reports and batch results

# Known here, as a report should not have to load these libraries.
SPOT_VERSION, CUDD_VERSION = "2.13", "3.0.0"
