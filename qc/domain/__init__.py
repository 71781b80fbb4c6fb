"""The vocabulary that all other packages share: fieldwork, decisions, settings and records."""
