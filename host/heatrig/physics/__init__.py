"""Fluid properties, correlations and limits that no single experiment owns. There is no I/O here."""
