"""Checks runs, and shares them among lanes, processes and machines."""
