"""Experiments that measure goesr against independent truth. `python -m validation` runs them all."""
