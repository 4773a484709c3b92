"""Breaks at stations: the search over a dataset, its table, and what follows from them."""
