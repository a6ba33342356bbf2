"""The thermal model of a heated tube."""
