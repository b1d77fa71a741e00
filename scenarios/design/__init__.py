"""From a scenario as it is written to the diagram of each run."""
