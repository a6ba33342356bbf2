"""The heatrig firmware for a Raspberry Pi Pico."""

VERSION = "0.2.0"
