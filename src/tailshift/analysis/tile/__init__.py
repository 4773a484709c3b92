"""Tiles of sites: making them, running over them and joining them."""
