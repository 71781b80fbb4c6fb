"""Files to fieldwork: reading, mapping, parsing, checking, and merging with what is stored."""
