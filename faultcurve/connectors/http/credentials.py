"""Tokens: where they come from, and how each is attached to a request."""

import os
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import quote_plus

from faultcurve.errors import InputError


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

    def redact(self, text: str) -> str:
        for spelling in (self.value.split()[-1], self.token.secret, quote_plus(self.token.secret)):
            text = text.replace(spelling, "[token]")
        return text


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
