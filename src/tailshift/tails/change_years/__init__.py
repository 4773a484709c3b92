"""In which year the tail of a season changed."""
