"""Bugzilla. Its client library is imported only by `live`."""

from faultcurve.connectors.bugzilla.payload import embedded_releases, issue_url, owns, parse_issue

__all__ = ["embedded_releases", "issue_url", "owns", "parse_issue"]
