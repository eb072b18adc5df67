"""Fetches the catalogue and compiles every loop, so that a launch waits for neither."""

import warnings

import trafficlab as tl

warnings.simplefilter("ignore", tl.TrafficLabWarning)

for name in tl.datasets.names(synthetic=False):
    try:
        tl.datasets.fetch(name)
    except tl.TrafficLabError as error:
        print(f"{name} will be a synthetic stand-in. {error}")

trace = tl.datasets.load("synthetic-lan")[:20_000]
tl.queue(trace, 0.8)
tl.queue(trace, 0.8, buffer=10_000)
for family in tl.models.families(trace):
    tl.fit(trace, family.name).queue_error(twins=1)
