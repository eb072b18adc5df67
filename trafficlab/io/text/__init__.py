"""Text formats, each of which turns lines into tables."""
