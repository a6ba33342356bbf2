"""Figures, tables and numbers as a reader sees them. Nothing here knows of a rig, or writes a file."""
