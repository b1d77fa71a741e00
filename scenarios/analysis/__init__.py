"""Statistics, rankings and verdicts from a batch's rows."""
