"""Reading and writing traces, one format a file, and the catalogue of real ones."""
