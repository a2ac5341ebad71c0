"""The stages of a forecast, as pure functions over chunks of series. `run.py` shows their order."""
