"""Markovian arrival processes, and their rivals."""
