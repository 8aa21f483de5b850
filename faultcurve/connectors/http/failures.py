"""The ways a request fails. They differ by class because python-bugzilla rebuilds an exception
from its class and text alone."""

from faultcurve.errors import TrackerError


class Denied(TrackerError):
    """The tracker wants a token, or refuses the one that it got."""


class NotFound(TrackerError):
    """No such project, issue or endpoint, or none that we may see."""


class Gone(NotFound):
    """An endpoint that has been removed or switched off."""


class BadRequest(TrackerError):
    """The tracker does not accept what was asked."""


class Unavailable(TrackerError):
    """A failure that may pass: a server error, a dropped connection, a broken reply."""


class Throttled(Unavailable):
    """Too many requests."""


class InternalFault(Unavailable):
    """The tracker's own code broke on this request, as it does on a corrupt issue."""


class Silent(Unavailable):
    """No answer in time."""


class AskedToWait(Throttled):
    """The tracker has said for how long."""

    seconds = 0.0
