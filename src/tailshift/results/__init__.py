"""Reading and writing result files. Nothing here is public."""
