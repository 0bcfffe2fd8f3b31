"""Numba kernels. They take arrays and numbers, release the GIL, and know nothing of radio or files."""
