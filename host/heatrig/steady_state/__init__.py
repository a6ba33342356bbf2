"""Decides when a rig is steady, from a model's estimate of what is left of its transient."""
