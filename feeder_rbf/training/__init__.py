"""`train`: the fit, and its backtest."""
