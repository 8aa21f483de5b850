"""The work behind `faultcurve fit`."""
