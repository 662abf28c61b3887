"""From a structure and data to an estimate: likelihood, search, least squares, covariance."""
