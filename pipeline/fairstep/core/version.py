"""The numbers of this release, and of the format of what it stores."""

RELEASE = "0.1.0"
VERSION = 1  # of configs, reports and batch results
