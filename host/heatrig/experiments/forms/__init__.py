"""The fit of a user's own form of correlation. docs/explanations/fits.md gives the method."""
