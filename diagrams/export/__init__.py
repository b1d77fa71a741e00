"""From a diagram to code that runs without Python: what is exported, and how it is checked."""
