"""What the statistics of the `levels` stage share."""
