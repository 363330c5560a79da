"""A module for each command in scripts/. Its `main` returns the exit status."""
