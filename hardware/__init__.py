"""The board's design, and the files that are made from it."""
