"""Runs code that Cellwire did not make: a user's C, and FMUs."""
