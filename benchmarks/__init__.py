"""The asv suite; see docs/benchmarks.md. `measure/` has no `__init__.py`, which keeps asv from importing it."""
