"""Learn what the date does to demand, take it out, and give the parents their histories."""
