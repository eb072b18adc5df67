"""Transformed ARMA: distribution, autocorrelation and cross-correlation together."""
