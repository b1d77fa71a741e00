"""Arithmetic, logic and linear systems."""

ROLE = "math"
