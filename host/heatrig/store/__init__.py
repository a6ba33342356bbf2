"""Files: runs, calibrations, typed sheets, foreign logs and exports."""
