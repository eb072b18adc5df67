"""What a plan for a pool adds: Erlang as a rival, signs of saturation, and a schedule."""
