"""From columns to time, current, voltage and charge that agree."""
