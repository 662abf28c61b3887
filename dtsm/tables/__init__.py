"""Labelled frames, and the table that is set as text, HTML or LaTeX."""
