"""Raw converter words to physical values."""
