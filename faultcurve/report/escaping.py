"""Keeps a tracker's text as text in HTML and in Markdown."""

import re
from functools import lru_cache
from urllib.parse import quote

from markupsafe import Markup, escape

# Control characters, and those that reverse the direction of the text after them.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
# Inline markup, and what would become a link or an emoji.
_MARKDOWN_SIGNS = re.compile(r"[\\`*_\[\]<>|&~$#]|:(?=[^\s\d])|(?<=www)\.")
_LIST_START = re.compile(r"^( ?\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+=])")
# Our own messages put settings and commands in backticks.
_CODE = re.compile(r"`(\w[\w .=-]*)`")
_WEB_ADDRESS = re.compile(r"https?://[^\s<>\"`\\|]+", re.IGNORECASE)


def is_web_address(text: str | None) -> bool:
    return bool(text and _WEB_ADDRESS.fullmatch(text))


def as_html(value: object) -> Markup:
    if isinstance(value, Markup):  # a macro's output, whose values have been through here
        return value
    return _text_as_html("" if value is None else str(value))


@lru_cache(maxsize=4096)  # most of a page is the same few labels and figures
def _text_as_html(text: str) -> Markup:
    return escape(_UNPRINTABLE.sub("\ufffd", text))


def prose_as_html(text: str) -> Markup:
    return Markup(_CODE.sub(r"<code>\1</code>", str(as_html(text))))


def as_markdown(value: object) -> Markup:
    """On one line, with no markup, mathematics or mention of a user left active."""
    if isinstance(value, Markup):
        return value
    text = _UNPRINTABLE.sub("\ufffd", re.sub(r"\s+", " ", "" if value is None else str(value)))
    text = _MARKDOWN_SIGNS.sub(r"\\\g<0>", text).replace("@", "@\u2060")
    return Markup(_LIST_START.sub(r"\1\\\2", text))


def as_link_target(address: str) -> Markup:
    """A web address, for the parentheses of a Markdown link."""
    return Markup(quote(address, safe="/:?=&#%+"))


def prose_as_markdown(text: str) -> Markup:
    parts = enumerate(_CODE.split(text))
    return Markup("".join(f"`{part}`" if n % 2 else as_markdown(part) for n, part in parts))
