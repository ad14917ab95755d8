"""One job: the pipeline, and properties as several passes through it."""
