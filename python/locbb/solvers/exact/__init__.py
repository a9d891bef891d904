"""The core's branch and bound, for a few facilities at once."""
