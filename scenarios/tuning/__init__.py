"""Searches for the parameters that give the best metric."""
