"""Steps in stations against their neighbours, on plain arrays. Not public."""
