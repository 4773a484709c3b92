"""Counting records in many orders of the years, compiled."""
