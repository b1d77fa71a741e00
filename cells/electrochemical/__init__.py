"""A single-particle model with electrolyte, and the BPX files that describe one."""
