"""How the states move, one kind a file."""
