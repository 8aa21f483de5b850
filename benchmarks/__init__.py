"""Measurements of speed, memory and requests. `make bench` runs them all."""
