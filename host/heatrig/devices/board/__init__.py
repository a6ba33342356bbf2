"""heatrig's own board: its frames, its session, its interlock, and flashing."""
