"""Who is connected to a ZeroMQ socket, which ZeroMQ itself neither tells nor limits."""

import struct
from collections.abc import Collection
from itertools import islice
from typing import Any, Protocol

import zmq

from shardmarket.errors import quoted
from shardmarket.server.doors.key_folder import REVOKED
from shardmarket.server.doors.peer_limits import Room
from shardmarket.server.doors.strangers import Strangers
from shardmarket.server.doors.zeromq_authenticator import Authenticator, sender_of
from shardmarket.server.doors.zeromq_peer import COUNTS_BYTES, Peer
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor, has_message

_EVENT = struct.Struct("=HI")  # its kind and, for the first two kinds, a descriptor
_ACCEPTED, _DISCONNECTED = int(zmq.EVENT_ACCEPTED), int(zmq.EVENT_DISCONNECTED)
_SUCCEEDED, _FAILED = int(zmq.EVENT_HANDSHAKE_SUCCEEDED), int(zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL)
# A CURVE server writes a greeting and WELCOME, 234 bytes, and then READY or a far shorter ERROR.
_BYTES_WITH_READY = 234 + 32


class Owner(Protocol):
    """The door. It keeps the peers that have proved a key within its places."""

    peer_name: str  # for the log

    def on_proof(self, peer: Peer) -> None: ...

    def on_departure(self, peer: Peer) -> None: ...


class Peers:
    """A peer that has left stays known until it is forgotten, since its messages may still come."""

    def __init__(
        self,
        bound: "zmq.Socket[bytes]",
        authenticator: Authenticator,
        reactor: Reactor,
        room: Room,
        owner: Owner,
        log: Log,
    ) -> None:
        self.connected: dict[int, Peer] = {}  # by descriptor
        self.key_holders: set[Peer] = set()
        self._known: dict[int, list[Peer]] = {}  # those that had each descriptor, in order
        self._strangers: Strangers[Peer] = Strangers(owner.peer_name, room, log)
        self._monitor: Any = bound.get_monitor_socket(
            _ACCEPTED | _DISCONNECTED | _SUCCEEDED | _FAILED
        )
        self._monitor.linger = 0
        self._authenticator = authenticator
        self._room = room
        self._owner = owner
        self._log = log
        self._last_event = 0
        self._successes = 0  # handshakes whose peers are yet to be found
        reactor.watch_quiet(self._monitor, self.catch_up)
        authenticator.guard(bound, self)

    def catch_up(self) -> None:
        arrivals = []
        while has_message(self._monitor):
            event, descriptor = _EVENT.unpack(self._monitor.recv())
            self._monitor.recv()
            self._successes += event == _SUCCEEDED
            if event & (_ACCEPTED | _DISCONNECTED) and descriptor in self.connected:
                self._note_departure(self.connected.pop(descriptor))
            if event == _ACCEPTED:
                peer = self.connected[descriptor] = Peer(descriptor, self._authenticator.handshakes)
                self._known.setdefault(descriptor, []).append(peer)
                arrivals.append((peer, len(self.connected) <= self._room.places))
            self._last_event = event
        for peer, has_place in arrivals:
            if peer.find_address():
                self._greet(peer, has_place)

    def tick(self) -> None:
        self.catch_up()
        self._strangers.tick()

    def on_grants(self, key_name: bytes, hosts: Collection[str]) -> None:
        """ZeroMQ doesn't say whose key it asked about, but no other stranger has been sent READY.

        Where the system counts no bytes, the hosts' newest are taken, and messages correct that.
        """
        proved = (
            peer
            for peer in reversed(self._strangers.arrivals)
            if (
                peer.progress() >= _BYTES_WITH_READY if COUNTS_BYTES else peer.address.host in hosts
            )
        )
        newest_first, self._successes = list(islice(proved, self._successes)), 0
        for peer in reversed(newest_first):
            self.note_key(peer, key_name)

    def note_key(self, peer: Peer, key_name: bytes) -> None:
        if peer.key_name != key_name and peer.is_connected:
            peer.key_name = key_name
            self._strangers.discard(peer)
            self.key_holders.add(peer)
            self._owner.on_proof(peer)

    def revoke(self, names: Collection[bytes]) -> None:
        self.catch_up()
        for peer in [peer for peer in self.key_holders if peer.key_name in names]:
            self.turn_away(peer, "dropped", REVOKED)

    def sender(self, frame: zmq.Frame) -> Peer | None:
        """None if it has been forgotten."""
        serial, _ = sender_of(frame)
        for peer in reversed(self._known.get(int(frame.get(zmq.SRCFD)), ())):
            if peer.earliest_serial <= serial:
                return peer
        return None

    def hang_up(self, peer: Peer) -> None:
        self.key_holders.discard(peer)
        peer.hang_up()

    def turn_away(self, peer: Peer, verb: str, cause: str) -> None:
        """Hang up, with a line in the log."""
        of_key = f" of the key {quoted(peer.key_name)}" if peer.key_name else ""
        origin = f" from {peer.address}" if peer.address.host else ""
        self._log.say_of(
            peer.key_name, f"{verb} a {self._owner.peer_name}{of_key}{origin}: {cause}"
        )
        self.hang_up(peer)

    def forget(self, peer: Peer) -> None:
        self._known[peer.descriptor].remove(peer)

    def _greet(self, peer: Peer, has_place: bool) -> None:
        if self._authenticator.has_keys:
            self._strangers.add(peer, len(self.key_holders))
        elif not has_place:
            self.turn_away(peer, "refused", f"all {self._room.places:,} places are taken")

    def _note_departure(self, peer: Peer) -> None:
        peer.is_connected = False
        if self._last_event == _FAILED:
            self.turn_away(peer, "refused", "it broke ZeroMQ's protocol, or has a wrong server.key")
        self._strangers.discard(peer)
        self.key_holders.discard(peer)
        self._owner.on_departure(peer)
