"""Whether the extremes move away from the mean."""
