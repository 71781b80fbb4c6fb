"""Every sentence about a study. The parts below give figures and typed data, and no words."""
