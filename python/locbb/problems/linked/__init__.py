"""Facilities that exchange fixed flows."""
