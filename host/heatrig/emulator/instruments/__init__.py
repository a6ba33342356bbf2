"""An emulated twin of each instrument, on loopback. They are written from the makers' manuals, not from our drivers."""
