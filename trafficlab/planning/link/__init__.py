"""What a plan for a link adds: sources, Poisson and Norros as rivals, and the steps of a series."""
