"""Plumbing that every layer shares: errors, checks, progress, compilation and display."""
