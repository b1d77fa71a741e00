"""Whole jobs that join the layers: fitting, estimating, and starting a file."""
