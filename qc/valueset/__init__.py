"""From the sample draw to the value set: models, their one likelihood, and their comparison."""
