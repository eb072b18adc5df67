"""Fitting a model to a trace, and judging it by the queue that it produces."""
