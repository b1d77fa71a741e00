"""From a network of blocks to a plan: wired, ordered, prepared and laid out."""
