"""The loop from samples to points, and the run file that stores both."""
