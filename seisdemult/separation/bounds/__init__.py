"""The solver's bounds: the noise level, automatic values, and estimates for a survey."""
