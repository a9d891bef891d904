"""The objectives. Each checks its arguments, and binds to a problem as one of the `costs`."""
