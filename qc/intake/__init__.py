"""Files to fieldwork, in five steps: formats/, mapping/, parsing/, merging/ and checks/. What they
find is in `observations.py`, and `plan.py` decides from that how the import ends."""
