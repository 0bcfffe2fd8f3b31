"""The tensor completion solver: input checks, the ADMM driver, the result."""
