"""Estimators of SOC and of other hidden quantities."""

ROLE = "estimators"
