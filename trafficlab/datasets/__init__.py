"""Real traces, fetched once and checked, and synthetic samples that need no network."""

from trafficlab.datasets.access import catalogue, fetch, load, names

__all__ = ["catalogue", "fetch", "load", "names"]
