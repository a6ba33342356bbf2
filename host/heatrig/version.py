"""The version of the host software."""

__version__ = "0.1.0"
