"""What users call: they take a problem to its solver, and return results."""
