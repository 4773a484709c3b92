"""A run as a whole: its start, its lock, its progress and its end."""
