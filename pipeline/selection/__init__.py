"""Weigh the candidate models for each node by rolling-origin cross-validation, and combine their forecasts."""
