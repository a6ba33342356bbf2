"""The heatrig firmware for a Raspberry Pi Pico."""

VERSION = "0.3.0"
