"""What a forecast may add to the state space: a trend, errors, volatility, tails and a floor."""
