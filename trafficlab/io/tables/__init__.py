"""From columns of any origin to a trace: the one path that all tabular formats share."""
