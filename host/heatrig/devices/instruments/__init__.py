"""Other makers' instruments. `models/` has one file for each."""
