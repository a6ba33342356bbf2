"""Works through a plan, by the board's outputs or by advice to the operator."""
