"""Release reliability from your bug tracker."""

__version__ = "0.1.0"
