"""A pin fin, or a rod that is heated at one end."""
