"""A tube whose wall is held at one temperature by steam or a bath."""
