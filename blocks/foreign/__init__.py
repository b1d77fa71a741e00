"""Blocks that run code from outside: a user's C, and FMUs."""

ROLE = "foreign"
