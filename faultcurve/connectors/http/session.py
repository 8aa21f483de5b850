"""A requests session that returns sound JSON from one host, or raises a clean TrackerError."""

import ipaddress
import logging
import os
import ssl
from base64 import b64encode
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any
from urllib.parse import parse_qsl, quote_plus, urlencode, urljoin, urlsplit

import requests
from urllib3.exceptions import ReadTimeoutError

from faultcurve import __version__
from faultcurve.config import Project
from faultcurve.connectors.address import endpoint
from faultcurve.connectors.http import failures, retry
from faultcurve.errors import InputError, TrackerError
from faultcurve.progress import Progress

log = logging.getLogger(__name__)

USER_AGENT = f"faultcurve/{__version__} (release reliability statistics; read-only)"
MAX_REPLY_BYTES = 256 * 2**20
_HEADERS = {"Accept": "application/json", "User-Agent": USER_AGENT}
_MAX_REDIRECTS = 5
_MAX_COMPLAINT = 300
_TRY_LATER = "Run again later: the sync resumes where it stopped."
# These log each URL, and stock Bugzilla takes its key nowhere else.
_URL_LOGGERS = ("urllib3.connectionpool", "urllib3.connection")

Turn = Callable[[], AbstractContextManager[object]]


@dataclass(frozen=True)
class Token:
    variable: str  # in the environment
    secret: str = field(repr=False)


@dataclass(frozen=True)
class Credentials:
    """A token as one tracker wants it: in a header or, failing that, a query parameter."""

    token: Token
    name: str
    value: str = field(repr=False)
    in_query: bool = False

    @classmethod
    def bearer(cls, token: Token) -> "Credentials":
        return cls(token, "Authorization", f"Bearer {token.secret}")

    @classmethod
    def basic(cls, user: str, token: Token) -> "Credentials":
        pair = b64encode(f"{user}:{token.secret}".encode()).decode()
        return cls(token, "Authorization", f"Basic {pair}")


def find_token(token_env: str | None, usual_variables: Sequence[str]) -> Token | None:
    """The token that the setting names or else the first of the usual ones, if any is set."""
    if token_env == "":
        return None
    for variable in [token_env] if token_env else usual_variables:
        if secret := os.environ.get(variable, "").strip():
            if not all("!" <= char <= "~" for char in secret):
                raise InputError(
                    f"{variable} holds a space, a line break or another character that no token "
                    "has. Set it to the token alone."
                )
            return Token(variable, secret)
    if token_env:
        raise InputError(
            f"token_env names the environment variable {token_env}, which is not set. "
            'Set it to your token, or write token_env = "" to read anonymously.'
        )
    return None


class TrackerSession(requests.Session):
    """The client libraries never see the token: it is attached here, as each request leaves."""

    def __init__(
        self,
        api: str,
        project: Project,
        progress: Progress,
        *,
        judge: failures.Judge,
        needed_scope: Callable[[requests.Response], str],
        token_advice: str,
        throttled_seconds: float,
    ) -> None:
        super().__init__()
        self.host = urlsplit(api).netloc
        self.credentials: Credentials | None = None
        self.turn: Turn = nullcontext
        self.withheld: str | None = None  # why a token that is set is not sent, and what to do
        self._first_answered_at: datetime | None = None
        self._api = api
        self._timeout = project.timeout_seconds
        self._judge = judge
        self._needed_scope = needed_scope
        self._token_advice = token_advice
        self._retrying = retry.retrying(project, progress, self.host, throttled_seconds)
        self._route = self.merge_environment_settings(api, {}, True, _authorities(project), None)
        self.auth = lambda request: request  # or requests would read ~/.netrc
        for name in _URL_LOGGERS:
            logging.getLogger(name).addFilter(self._redact_log)

    @property
    def started_at(self) -> datetime:
        """The time of the first reply, on the server's clock."""
        return self._first_answered_at or datetime.now(UTC)

    def sign_in(self, credentials: Credentials) -> None:
        if self.credentials is None and _is_unencrypted(self._api):
            log.warning(
                "The token in %s travels to %s unencrypted. Prefer an https:// address.",
                credentials.token.variable,
                self.host,
            )
        self.credentials = credentials

    def close(self) -> None:
        for name in _URL_LOGGERS:
            logging.getLogger(name).removeFilter(self._redact_log)
        super().close()

    def request(  # type: ignore[override]
        self, method: str, url: str, params: Any = None, **library_options: Any
    ) -> requests.Response:
        """The libraries' own timeouts and redirect rules give way to ours."""
        request = requests.Request(method, url, _HEADERS, params=params)
        return self._retrying(lambda: self._checked(self._follow(request)))

    def shows(self, url: str, is_sign: Callable[[requests.Response, object], bool]) -> bool:
        """Whether the reply, which may well be a refusal, bears that sign."""

        def attempt() -> bool:
            reply = self._follow(requests.Request("GET", url, _HEADERS))
            if is_sign(reply, failures.body_of(reply)):
                return True
            try:
                self._checked(reply)
            except TrackerError as error:
                if isinstance(error, failures.Unavailable):
                    raise
            return False

        return self._retrying(attempt)

    def require_own(self, url: str) -> None:
        """Refuse to be led to another host, or from https down to http."""
        own, other = urlsplit(self._api), urlsplit(url)
        is_upgrade = own.port is None and endpoint(url) == ("https", own.hostname, 443)
        if endpoint(url) != endpoint(self._api) and not is_upgrade:
            elsewhere = self._redact(f"{other.scheme}://{other.netloc.rpartition('@')[2]}")
            raise TrackerError(
                f"{self.host} points to {elsewhere}, and faultcurve follows nobody to another "
                "host. If the tracker has moved, change the project's source. If that is a "
                f"sign-in page: {self._access_advice()}"
            )

    def _checked(self, reply: requests.Response) -> requests.Response:
        if (diagnosis := failures.diagnose(reply, self._judge)) is None:
            return reply
        failure, summary = diagnosis
        message = f"{self.host} answered with {self._redact(summary)[:_MAX_COMPLAINT]}."
        if failure is failures.OutOfScope and self.credentials:
            raise failure(
                f"{message} The token in {self.credentials.token.variable} lacks a permission: "
                f"it needs {self._redact(self._needed_scope(reply))}."
            )
        if issubclass(failure, failures.Denied):
            raise failure(f"{message} {self._access_advice()}")
        if not issubclass(failure, failures.Unavailable):
            raise failure(message)
        advice = _TRY_LATER
        if failure is failures.Throttled and self.credentials is None:
            advice += f" A token raises the limit: {self.withheld or self._token_advice}"
        if (seconds := retry.requested_wait(reply)) is None:
            raise failure(f"{message} {advice}")
        asked = failures.AskedToWait(
            f"{message} It asks for a wait of {seconds:.0f} s (see max_wait_seconds). {advice}"
        )
        asked.seconds = seconds
        raise asked

    def _follow(self, request: requests.Request) -> requests.Response:
        url = str(request.prepare().url)
        for _ in range(_MAX_REDIRECTS + 1):
            with self.turn():
                outcome = self._exchange(request, url)
            if isinstance(outcome, TrackerError):
                raise outcome
            if not outcome.is_redirect:
                self._first_answered_at = self._first_answered_at or retry.server_time(outcome)
                return outcome
            url = urljoin(url, outcome.headers["Location"])
        raise TrackerError(f"{self.host} redirects in a circle. {self._access_advice()}")

    def _exchange(self, request: requests.Request, url: str) -> requests.Response | TrackerError:
        """A failure is returned, not raised, so as not to chain one that quotes the URL."""
        # The first request is a cheap one, and a tracker that is down should be noticed soon.
        brief = max(self._timeout / 4, min(self._timeout, 5))
        timeout = self._timeout if self._first_answered_at else brief
        try:
            self.require_own(url)
            signed = self._signed(request, url)
            with self.send(signed, timeout=timeout, allow_redirects=False, **self._route) as reply:
                return _downloaded(reply)
        except (OSError, ValueError) as error:
            return self._unreachable(error)

    def _signed(self, request: requests.Request, url: str) -> requests.PreparedRequest:
        headers, credentials = dict(request.headers), self.credentials
        if credentials and credentials.in_query:
            parts = urlsplit(url)
            terms = parse_qsl(parts.query, keep_blank_values=True)
            terms = [term for term in terms if term[0] != credentials.name]
            query = urlencode([*terms, (credentials.name, credentials.value)])
            url = parts._replace(query=query).geturl()
        elif credentials:
            headers[credentials.name] = credentials.value
        return self.prepare_request(requests.Request(request.method, url, headers))

    def _unreachable(self, error: BaseException) -> TrackerError:
        causes = [error]
        while cause := causes[-1].__cause__ or causes[-1].__context__:
            causes.append(cause)
        if untrusted := [c for c in causes if isinstance(c, ssl.SSLCertVerificationError)]:
            return TrackerError(
                f"The certificate of {self.host} is not trusted ({untrusted[0].verify_message}). "
                "If your organisation has its own authority, set ca_bundle to its PEM file."
            )
        route = " through the proxy" if isinstance(error, requests.exceptions.ProxyError) else ""
        if any(isinstance(c, requests.Timeout | ReadTimeoutError) for c in causes):
            return failures.Silent(
                f"{self.host} did not answer in time{route} (see timeout_seconds). {_TRY_LATER}"
            )
        reason = getattr(causes[-1], "strerror", None) or type(causes[-1]).__name__
        return failures.Unavailable(
            f"Cannot reach {self.host}{route} ({self._redact(str(reason))}). Check the address, "
            f"the network and HTTPS_PROXY. {_TRY_LATER}"
        )

    def _access_advice(self) -> str:
        if self.withheld:
            return f"Check the address. {self.withheld}"
        if self.credentials is None:
            return f"Check the address, and if the project is private, {self._token_advice}"
        return (
            f"The token in {self.credentials.token.variable} was not accepted: renew it and "
            f'{self._token_advice} To read anonymously, write token_env = "".'
        )

    def _redact(self, text: str) -> str:
        if self.credentials:
            secret = self.credentials.token.secret
            for spelling in (self.credentials.value.split()[-1], secret, quote_plus(secret)):
                text = text.replace(spelling, "[token]")
        return text

    def _redact_log(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self._redact(record.getMessage()), None
        return True


def _downloaded(reply: requests.Response) -> requests.Response | TrackerError:
    content = bytearray()
    for chunk in reply.iter_content(2**16):
        content += chunk
        if len(content) > MAX_REPLY_BYTES:
            return TrackerError(
                f"A reply is larger than {MAX_REPLY_BYTES >> 20} MB, which no page of issues is. "
                "Check the address."
            )
    reply._content, reply.encoding = bytes(content), "utf-8-sig"
    reply.url = str(reply.url).partition("?")[0]
    return reply


def _authorities(project: Project) -> str | bool:
    """True leaves it to requests, which reads REQUESTS_CA_BUNDLE but not SSL_CERT_FILE."""
    if project.ca_bundle is None:
        return os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("SSL_CERT_FILE") or True
    path = project.path(project.ca_bundle)
    try:
        if not path.is_dir():
            ssl.create_default_context(cafile=path)
    except OSError:
        raise InputError(
            f"ca_bundle: {path} is missing or holds no certificate. Give the authority's PEM file."
        ) from None
    return str(path)


def _is_unencrypted(url: str) -> bool:
    scheme, host, _ = endpoint(url)
    try:
        is_loopback = ipaddress.ip_address(str(host)).is_loopback
    except ValueError:
        is_loopback = host == "localhost"
    return scheme == "http" and not is_loopback
