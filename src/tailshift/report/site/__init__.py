"""One site of a finished run."""
