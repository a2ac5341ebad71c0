"""The stages of a forecast, in the order that `run.py` and the forecast flow call them.

preparing → calendar → shifts → selection → reconciliation → uncertainty → results, and backtest around them all.
"""
