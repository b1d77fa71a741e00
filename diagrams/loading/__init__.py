"""From a diagram as it is written to a network, and back."""
