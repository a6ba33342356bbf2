"""The two thermal models of a tube: a batch fit for undriven runs, and a Kalman filter for driven ones."""
