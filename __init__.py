"""Forecast ride demand by zone and turn the forecasts into vehicle moves and service plans."""
