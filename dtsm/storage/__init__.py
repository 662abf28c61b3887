"""Opening saved fits, and migrating those of earlier format versions."""
