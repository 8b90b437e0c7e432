"""Forecasts updated from condition surveys, against answers that share no code with the product."""
