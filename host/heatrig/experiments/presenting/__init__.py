"""What the presenters of all experiments share."""
