"""Expected failures. Each message names the cause and the remedy."""

import errno
from pathlib import Path

_DISK_TROUBLE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class FaultcurveError(Exception):
    """Base of the failures that are reported as one message instead of a traceback."""

    exit_code = 3


class InputError(FaultcurveError):
    """Bad settings, arguments or files."""

    exit_code = 2


class SettingsError(InputError):
    """A setting that is wrong whatever the source holds, so that no run begins."""


class ModelInputError(InputError, ValueError):
    """Counts, names or parameters that no model can use. A fit that goes wrong is a status."""


class TrackerError(FaultcurveError):
    """A tracker could not be reached, refused us, or gave an answer that cannot be trusted."""


class WarehouseError(FaultcurveError):
    """The warehouse could not be opened, written or published."""


def cannot_write(path: Path, error: OSError) -> FaultcurveError:
    """A path that is wrong is bad input. A disk that is full or failing is not."""
    if error.errno in _DISK_TROUBLE:
        return FaultcurveError(f"Cannot write {path}: {error.strerror}. Check the free space.")
    return InputError(f"Cannot write {path}: {error.strerror}.")
