"""Statistics of a trace: correlation, spectra, scaling and distributions."""

from trafficlab.stats.correlation import acf, log_lags, xcf
from trafficlab.stats.cycles import cycles
from trafficlab.stats.dispersion import idc, idi
from trafficlab.stats.hurst import hurst
from trafficlab.stats.qu import qu_test
from trafficlab.stats.scaling import variance_time
from trafficlab.stats.spectrum import periodogram
from trafficlab.stats.tail import hill
from trafficlab.stats.zoom import time_scales

__all__ = [
    "acf",
    "cycles",
    "hill",
    "hurst",
    "idc",
    "idi",
    "log_lags",
    "periodogram",
    "qu_test",
    "time_scales",
    "variance_time",
    "xcf",
]
