"""Drafts a mapping for unfamiliar files, from their headers and their contents."""
