"""Maps, for stations and for grids of any shape."""
