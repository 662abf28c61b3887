"""How the states move, one law a file."""
