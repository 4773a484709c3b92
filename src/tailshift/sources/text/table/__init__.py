"""The one reader for tables of any layout."""
