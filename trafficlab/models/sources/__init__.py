"""Self-similar traffic from on/off sources, chains and chaotic maps."""
