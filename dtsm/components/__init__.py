"""What a model is made of: parameters, dynamics and measurements."""
