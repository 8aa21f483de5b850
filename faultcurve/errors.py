"""Expected failures. Each message names the cause and the remedy."""


class FaultcurveError(Exception):
    """Base of the failures that are reported as one message instead of a traceback."""

    exit_code = 3


class InputError(FaultcurveError):
    """Bad settings, arguments or files."""

    exit_code = 2


class ModelInputError(InputError, ValueError):
    """Counts, names or parameters that no model can use. A fit that goes wrong is a status."""


class TrackerError(FaultcurveError):
    """A tracker could not be reached, refused us, or gave an answer that cannot be trusted."""


class WarehouseError(FaultcurveError):
    """The warehouse could not be opened, written or published."""
