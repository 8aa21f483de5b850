"""Delivery through Apprise. An address is a secret: it is named only by its place in `notify`."""

import hashlib
import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property

import apprise

from faultcurve.config import Project
from faultcurve.config.settings import NOTIFY_VARIABLE
from faultcurve.errors import InputError

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 60
# Slow and short, so that the warehouse does not help to guess a password in an address.
_HASH_ROUNDS, _HASH_BYTES = 100_000, 6
_NEXT_ADDRESS = re.compile(r"[\s,]*\s(?=[\w+.-]+://)")


class Recipient:
    def __init__(self, address: str, name: str) -> None:
        self.name = name
        self._address = address
        self._is_down = False
        self._service = apprise.Apprise()
        with _unlogged():
            self.is_valid = bool(self._service.add([address]))

    @cached_property
    def key(self) -> str:
        secret = os.fsencode(self._address)
        return hashlib.pbkdf2_hmac("sha256", secret, b"faultcurve", _HASH_ROUNDS, _HASH_BYTES).hex()

    def send(self, title: str, body: str, *, is_trouble: bool) -> bool:
        """After one failure it is not tried for the other projects, which would each wait too."""
        if self._is_down:
            return False
        self._is_down = True
        with _unlogged(), suppress(Exception):
            self._is_down = not self._service.notify(
                _without_mentions(body),
                _without_mentions(" ".join(title.split())),
                apprise.NotifyType.WARNING if is_trouble else apprise.NotifyType.SUCCESS,
                apprise.NotifyFormat.TEXT,
                timeout=_PATIENCE_SECONDS,
            )
        return not self._is_down


def recipients_of(projects: Iterable[Project]) -> dict[str, list[Recipient]]:
    """By project, for those that have any. An entry that gives none is warned of, once."""
    made: dict[str, Recipient] = {}
    found: dict[str, list[Recipient]] = {}
    problems: dict[str, None] = {}
    for project in projects:
        for number, entry in enumerate(project.notify, start=1):
            name = _name(number, entry)
            if unset := _unset_variables(entry):
                problems[f"{unset[0]} is not set, so no alert goes to {name}."] = None
                continue
            for address in _addresses(entry):
                recipient = made[address] = made.get(address) or Recipient(address, name)
                if not recipient.is_valid:
                    problems[_unusable(name)] = None
                elif recipient not in found.setdefault(project.name, []):
                    found[project.name].append(recipient)
    for problem in problems:
        log.warning("%s", problem)
    return found


def check_addresses(project: Project) -> None:
    """But for those whose variables are set only where the runs happen."""
    for number, entry in enumerate(project.notify, start=1):
        name = _name(number, entry)
        addresses = [] if _unset_variables(entry) else _addresses(entry)
        if not all(Recipient(address, name).is_valid for address in addresses):
            raise InputError(_unusable(name))


def _name(number: int, entry: str) -> str:
    return entry if NOTIFY_VARIABLE.fullmatch(entry) else f"entry {number} of `notify`"


def _unusable(name: str) -> str:
    return f"Apprise cannot use {name}. Check the address against its list of services."


def _unset_variables(entry: str) -> list[str]:
    names = (whole or part for whole, part in NOTIFY_VARIABLE.findall(entry))
    return [name for name in names if not os.environ.get(name, "").strip()]


def _addresses(entry: str) -> list[str]:
    """A variable may hold several."""
    filled = NOTIFY_VARIABLE.sub(lambda found: os.environ[found[1] or found[2]].strip(), entry)
    return _NEXT_ADDRESS.split(filled.strip())


def _without_mentions(text: str) -> str:
    """A version's name or a tracker's message must not call @everyone."""
    return text.replace("@", "@\u2060")


@contextmanager
def _unlogged() -> Iterator[None]:
    """These libraries log an address, or parts of it."""
    with ExitStack() as stack:
        for logger in map(
            logging.getLogger, ("apprise", "urllib3", "requests_oauthlib", "oauthlib")
        ):
            stack.callback(setattr, logger, "propagate", logger.propagate)
            stack.callback(setattr, logger, "handlers", logger.handlers)
            logger.propagate, logger.handlers = False, [logging.NullHandler()]
        yield
