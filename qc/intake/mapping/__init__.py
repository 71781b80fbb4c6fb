"""Step 2: finds which column of a sheet holds which field."""
