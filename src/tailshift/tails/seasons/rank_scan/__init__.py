"""The default method for the seasons of the tail."""
