"""Statistics of a trace: correlation, spectra, scaling and distributions."""

from trafficlab.stats.correlation import acf, log_lags, xcf
from trafficlab.stats.hurst import hurst
from trafficlab.stats.scaling import variance_time
from trafficlab.stats.spectrum import periodogram

__all__ = ["acf", "hurst", "log_lags", "periodogram", "variance_time", "xcf"]
