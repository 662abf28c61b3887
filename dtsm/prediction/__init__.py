"""The distribution of future yields: its parts, its moments, its paths and conditions on it."""
