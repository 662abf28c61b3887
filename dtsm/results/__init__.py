"""What a model gives back: fits, forecasts and simulations, and the functions behind them."""
