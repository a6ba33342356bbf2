"""heatrig's own files: runs, calibrations and exports."""
