"""The default estimator. `filter.py` has its state vector, equations and references."""
