"""The joint distribution of future quotes, one kind a file."""
