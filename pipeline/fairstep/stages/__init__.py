"""The steps of a check. `run/pipeline.py` calls them in order."""
