"""Conducts an experiment: logs scans, finds points, and steers the heater permit."""
