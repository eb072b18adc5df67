"""The ways to estimate a Gaussian model, and the evidence on the result."""
