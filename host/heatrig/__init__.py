"""heatrig: run a convection heat-transfer rig and reduce its data."""

__version__ = "0.1.0"
