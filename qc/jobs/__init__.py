"""The jobs on a study. One that writes does so in a single transaction."""
