"""From the modelling sample to the value set: models, their likelihood, and their comparison."""
