"""Forecasts that learn from earlier releases, and verdicts on where a release stands."""
