"""Cells and packs."""

ROLE = "plants"
