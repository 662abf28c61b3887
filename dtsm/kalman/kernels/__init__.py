"""The compiled filters, and the small-matrix types that they are written in. All is private."""
