"""What models project for chosen periods and levels of global warming."""
