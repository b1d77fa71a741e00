"""Coulomb counting, and estimators that read the SOC from an OCV."""
