"""Many models against the same observations: each one validated, and all of them ranked."""
