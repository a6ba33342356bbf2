"""Rig files and the presets."""
