"""Named series of readings: their units, their calibration, and the checks on them."""
