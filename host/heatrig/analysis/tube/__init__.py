"""A heated tube: both reductions, their checks and uncertainty, the losses and the plan."""
