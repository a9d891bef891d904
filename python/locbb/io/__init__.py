"""Files in and out. Each format becomes a `Sheet`, and `points` turns any sheet into a `Table`."""
