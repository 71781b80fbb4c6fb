"""Step 4: compares what was read with what is stored, and works out the update."""
