"""Seeded paths of the states and of the short rate."""
