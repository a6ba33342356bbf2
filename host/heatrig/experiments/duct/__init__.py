"""A heated tube with a fluid that flows through it."""
