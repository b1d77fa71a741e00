"""Estimators of power, energy, capacity and the differences between cells."""
