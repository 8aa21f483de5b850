"""Jira. Its client library is imported only by `live`."""

from faultcurve.connectors.jira.payload import embedded_releases, issue_url, owns, parse_issue

__all__ = ["embedded_releases", "issue_url", "owns", "parse_issue"]
