"""Pages, charts and data files. Nothing here computes a statistic or reads a database."""
