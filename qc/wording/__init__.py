"""Every sentence about a study. The packages below it give figures and typed data."""
