"""On SQLite, Prefect answers 503 when two writes meet. Its Python client tries again, but its UI and curl do not."""

import asyncio
from dataclasses import dataclass
from http import HTTPStatus

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_PAUSES_SECONDS = tuple(0.02 * 1.5**attempt for attempt in range(12))  # They add up to five seconds.


@dataclass(frozen=True)
class RetryWhenBusy:
    """An app that tries such a request again before anyone hears of it. Its transaction was rolled back."""

    app: ASGIApp

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            return await self.app(scope, receive, send)
        body = await Request(scope, receive).body()
        for pause in _PAUSES_SECONDS:
            if await self._answered(scope, _replay(body, receive), send):
                return None
            await asyncio.sleep(pause)
        return await self.app(scope, _replay(body, receive), send)

    async def _answered(self, scope: Scope, receive: Receive, send: Send) -> bool:
        busy = False

        async def send_unless_busy(message: Message) -> None:
            nonlocal busy
            busy = busy or message.get("status") == HTTPStatus.SERVICE_UNAVAILABLE
            if not busy:
                await send(message)

        try:
            await self.app(dict(scope), receive, send_unless_busy)
        except Exception:
            if not busy:  # After answering 503, the app raises the database's error.
                raise
        return not busy


def _replay(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replayed() -> Message:
        return unread.pop() if unread else await receive()

    return replayed
