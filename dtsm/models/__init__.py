"""What users name and hold: models, fits, forecasts, and their stored form."""
