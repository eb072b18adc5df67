"""Traffic that moves between regimes at several time scales."""
