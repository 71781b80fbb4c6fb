"""The EQ-VT protocol: rules, blocks, pilots and the modelling sample."""
