"""Step 1: opens each kind of file as sheets of text."""
