"""Results, and the tables, files and pictures that are made of them."""
