"""Files to fieldwork, in four steps: formats/, mapping/, parsing/ and merging/."""
