"""Distances, areas, graphs and reference systems, on clean arrays."""
