"""Files to fieldwork, in four steps: formats/, mapping/, parsing/ and merging/. Before the result
is stored, second_look/ compares it with the study so far."""
