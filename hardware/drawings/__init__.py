"""The schematic and the wiring drawings, as SVG."""
