"""Which values say nothing about demand: closed days, outages and outliers. Arrays are (series, periods)."""
