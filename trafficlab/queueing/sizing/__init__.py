"""How often a queue of a given size misses a target, and the least size that does not."""
