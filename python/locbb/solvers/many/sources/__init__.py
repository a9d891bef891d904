"""Where columns come from. A new source is one file here, which its solver names."""
