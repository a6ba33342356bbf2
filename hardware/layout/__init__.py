"""The printed board. It runs under the Python that KiCad brings, so it uses only that and the standard library."""
