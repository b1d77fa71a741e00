"""The Functional Mock-up Interface, 2.0 and 3.0: writing FMUs, and reading them as data."""
