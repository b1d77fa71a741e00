"""A batch's report."""
