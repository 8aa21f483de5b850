"""Receives what Apprise sends to a json:// address."""

import json

from tests.trackers.server import Reply, Server

SECRET_PATH = "simulated-hook-0123456789"


class Inbox(Server):
    def __init__(self):
        super().__init__()
        self.is_down = False
        self._messages = []

    @property
    def address(self):
        return f"{self.url.replace('http', 'json')}/{SECRET_PATH}"

    def answer(self, request):
        if self.is_down:
            return Reply({"refused": self.address}, 500)
        self._messages.append(json.loads(request.body))
        return Reply({})

    def take(self):
        """The messages since the last call."""
        messages, self._messages = self._messages, []
        return messages

    def titles(self):
        return [message["title"] for message in self.take()]
