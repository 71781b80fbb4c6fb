"""Compares an import with the study so far, and a first import with itself."""
