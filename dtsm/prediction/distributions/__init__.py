"""The distributions of single quotes."""
