"""What joins TrafficLab to Jupyter: the command, the magics and the plug-ins."""
