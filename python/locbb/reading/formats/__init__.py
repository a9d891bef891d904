"""One module a format. Each gives a `Sheet`."""
