"""Twins of `fasttc.kernels` in NumPy and SciPy alone: the same modules, functions and arguments."""
