"""From past errors to quantiles and cash needs."""
