"""The serial link: frame codec, scan ordering, ports, session and flashing."""
