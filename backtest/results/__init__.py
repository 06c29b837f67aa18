"""What a backtest gives back, and its measures."""
