"""Where samples come from: the board, a logger's file, a stored run, or the operator."""
