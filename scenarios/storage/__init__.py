"""A batch's folder, rows and manifest."""
