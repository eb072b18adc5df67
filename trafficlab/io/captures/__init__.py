"""Packet captures: only times, lengths and, for a filter, headers are read."""
