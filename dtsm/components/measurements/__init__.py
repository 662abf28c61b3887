"""What is observed of the states, one kind a file."""
