"""The release, as recorded with every review."""

__version__ = "1.0.0"
