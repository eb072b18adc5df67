"""One writer a file. Each takes the trace, a binary file, the notes and its own options."""
