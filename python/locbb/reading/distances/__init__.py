"""The user's own distances, from arrays and from wide or long tables."""
