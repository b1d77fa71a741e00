"""YAML documents, finding and writing files, and reading logs. It knows no cells."""
