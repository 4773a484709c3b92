"""Views of a dataset: each takes a `Series` and gives another, so every stage works on it."""
