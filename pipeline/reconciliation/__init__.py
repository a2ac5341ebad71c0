"""Make the forecasts add up."""
