"""Carries a session over a connection to the server, and dials again whenever that is lost."""

import secrets
from contextlib import suppress

from shardmarket.client.dialing import Dialer, Wire
from shardmarket.client.session import ClientSession
from shardmarket.errors import InputError, ShardmarketError
from shardmarket.protocol import control
from shardmarket.protocol.clock import Clock

_PIECE_BYTES = 1 << 19
_ASK_AFTER_SECONDS = 2.0
_GIVE_UP_WIRE_SECONDS = 10.0
_RETRY_SECONDS = 0.05
_LEAST_TRIES = 10  # before it gives up, however seldom it is called


def new_session(token: str | None, cancel_on_disconnect: bool) -> ClientSession:
    if token is not None and not control.TOKEN.fullmatch(token):
        raise InputError("a token must be 8 to 64 letters, digits, '_' or '-'")
    return ClientSession(token or secrets.token_urlsafe(18), cancel_on_disconnect)


class Connector:
    """It works only inside its methods."""

    def __init__(
        self, session: ClientSession, dialer: Dialer, timeout: float, clock: Clock
    ) -> None:
        self.session = session
        self._dialer = dialer
        self._timeout = timeout
        self._clock = clock
        self._wire: Wire | None = None
        self._last_heard = self._last_asked = self._lost_at = clock.monotonic()
        self._last_pumped = self._lost_at
        self._fault = "no answer"

    def connect(self) -> None:
        try:
            while not self.session.is_welcome:
                self.pump(1.0)
        except BaseException:
            self.hang_up()
            raise

    def send(self, lines: bytes) -> None:
        """Give whole lines. This waits only while too many are unanswered."""
        # Output is a few times the size of input, and must stay under the server's limit.
        window = min(4 << 20, self.session.terms["max_unread_bytes"] // 10)
        start = 0
        while start < len(lines):
            end = lines.find(b"\n", start + min(_PIECE_BYTES, window // 2)) + 1 or len(lines)
            while self.session.pending_bytes > window:
                self.pump(1.0)
            self.session.give(lines[start:end])
            self.pump(0)
            start = end

    def settle(self) -> None:
        """Wait until every line given is answered."""
        while self.session.lines_done < self.session.lines_given:
            self.pump(1.0)

    def confirm_now(self) -> None:
        """What was taken is otherwise confirmed along with the next lines."""
        if self._wire:
            with suppress(OSError):  # the next pump will find out
                self._flush(self._wire)

    def pump(self, seconds: float, also: int | None = None) -> bool:
        """Send and receive, waiting at most so long. True if `also` has become readable."""
        if not self.session.is_welcome:  # while nobody tried, the server may well have been there
            unattended = self._clock.monotonic() - self._last_pumped
            self._lost_at += max(0.0, unattended - self._timeout / _LEAST_TRIES)
        try:
            wire = self._wire or self._dial()
            self._flush(wire)
            wants_to_send = bool(self.session.unsent)
            is_ready = bool(seconds) and wire.wait(min(seconds, 1.0), wants_to_send, also)
            if data := wire.receive():
                self._read(data)
            self._keep_in_touch()
            self._flush(wire)
        except OSError as error:
            self._fault = error.strerror or str(error)
            self.hang_up()
            self._clock.sleep(min(seconds, _RETRY_SECONDS))
            is_ready = False
        now = self._last_pumped = self._clock.monotonic()
        if not self.session.is_welcome and now - self._lost_at > self._timeout:
            self._lost_at = now
            raise ShardmarketError(self._why_unreachable())
        return is_ready

    def close(self) -> None:
        """End the session, so that the server need keep nothing for it."""
        if self._wire and self.session.is_welcome:
            self.session.say_bye()
            deadline = self._clock.monotonic() + min(self._timeout, _GIVE_UP_WIRE_SECONDS)
            with suppress(OSError, ShardmarketError):
                while not self.session.has_ended and self._clock.monotonic() < deadline:
                    self._flush(self._wire)
                    self._wire.wait(0.1, bool(self.session.unsent))
                    self.session.on_data(self._wire.receive())
        self.hang_up()

    def hang_up(self) -> None:
        """Leave the session for its token to resume."""
        if self._wire:
            self._wire.close()
        if self.session.is_welcome:
            self._lost_at = self._clock.monotonic()
        self._wire = None
        self.session.on_disconnected()

    def _why_unreachable(self) -> str:
        unanswered = self.session.lines_given - self.session.lines_done
        doubt = (
            f"; the last {unanswered:,} records may or may not have applied" if unanswered else ""
        )
        return f"can't reach {self._dialer.address} in {self._timeout:g} s: {self._fault}{doubt}"

    def _dial(self) -> Wire:
        self._wire = self._dialer.dial()
        self._last_heard = self._clock.monotonic()
        self.session.on_connected()
        return self._wire

    def _flush(self, wire: Wire) -> None:
        unsent = self.session.unsent
        while unsent and (sent := wire.send_some(unsent[0])):
            if rest := unsent.popleft()[sent:]:
                unsent.appendleft(rest)

    def _keep_in_touch(self) -> None:
        now = self._clock.monotonic()
        if now - self._last_heard > _ASK_AFTER_SECONDS:
            if self._last_asked <= self._last_heard:
                self._last_asked = now
                self.session.ping()
            elif now - self._last_asked > _GIVE_UP_WIRE_SECONDS:
                raise TimeoutError("the server has gone silent")

    def _read(self, data: bytes) -> None:
        self._last_heard = self._clock.monotonic()
        try:
            self.session.on_data(data)
        except ShardmarketError as error:
            self.hang_up()
            raise ShardmarketError(f"{self._dialer.address}: {error}") from None
