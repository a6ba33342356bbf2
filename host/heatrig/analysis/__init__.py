"""Pure functions from readings to results. Nothing here does I/O."""
