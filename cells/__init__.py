"""Cell files and equations, and parameter fitting."""
