"""A simulated lung and instrument, for the samples, the tests and the validation."""
