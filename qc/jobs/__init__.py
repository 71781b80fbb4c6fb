"""One module for each command, named after it. Each write is one short transaction."""
