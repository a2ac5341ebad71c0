"""What the date does to demand. `fit.py` has the equation and the passes, and `fleet.py` pools them across a fleet."""
