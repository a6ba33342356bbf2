"""Whether a rig is steady, and where it will settle."""
