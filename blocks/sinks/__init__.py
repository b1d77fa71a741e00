"""Blocks that record, score or end a run."""

ROLE = "sinks"
