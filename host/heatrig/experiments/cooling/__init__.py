"""A lumped body that cools or warms."""
