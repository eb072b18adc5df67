"""What a study holds, the script that reproduces it, and the file that keeps it."""
