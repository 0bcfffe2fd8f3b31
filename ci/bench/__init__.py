"""What `make bench`, `bench-quick`, `compare` and `dashboard` run: `python -m ci.bench`."""
