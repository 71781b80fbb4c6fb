"""Each kind of file, opened as sheets of text."""
