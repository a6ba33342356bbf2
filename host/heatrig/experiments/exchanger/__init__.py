"""A heat exchanger between two streams. docs/explanations/exchangers.md gives the method."""
