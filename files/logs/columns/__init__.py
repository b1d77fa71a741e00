"""From rows to named columns of numbers."""
