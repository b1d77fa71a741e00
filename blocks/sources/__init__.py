"""Signals and load profiles."""

ROLE = "sources"
