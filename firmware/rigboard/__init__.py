"""The heatrig firmware for a Raspberry Pi Pico."""

VERSION = "0.5.0"
