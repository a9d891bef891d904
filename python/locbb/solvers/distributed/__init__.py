"""Work that is shared among the workers of the user's executor."""
