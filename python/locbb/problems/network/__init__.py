"""Facilities on a graph or along streets."""
