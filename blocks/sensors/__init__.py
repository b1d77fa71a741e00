"""What stands between a true signal and its reading."""

ROLE = "sensors"
