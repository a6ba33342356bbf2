"""Emulator code that MicroPython runs too, so it keeps to what MicroPython has."""
