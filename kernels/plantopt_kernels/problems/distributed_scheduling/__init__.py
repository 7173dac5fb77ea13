"""A flexible job shop with set-ups, lags, due dates and handling cost."""
