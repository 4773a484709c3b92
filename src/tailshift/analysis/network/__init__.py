"""Tests that pool the sites of a dataset."""
