"""What problems compile to, and all that solvers see."""
