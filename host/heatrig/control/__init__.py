"""Drives a rig through a test matrix, by the board's outputs or by instructions to the operator."""
