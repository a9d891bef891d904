"""From an instance and a `Run` to an `Outcome`."""
