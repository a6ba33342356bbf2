"""A cylinder, a sphere or a plate that is heated to a steady state."""
