"""Laws of one value a year that move with a covariate, and their return levels."""
