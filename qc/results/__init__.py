"""Results for others to work with: tables, their documentation, and explanations."""
