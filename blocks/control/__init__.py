"""Chargers, test protocols, limits and balancing."""

ROLE = "control"
