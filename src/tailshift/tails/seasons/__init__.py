"""Where in the year the tail changes."""
