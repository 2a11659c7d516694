"""ZeroMQ: a ROUTER socket for DEALER clients. Each message is one or more whole lines."""

import errno
from collections import deque
from collections.abc import Collection
from contextlib import suppress

import zmq

from shardmarket.protocol import control
from shardmarket.protocol.addresses import Address
from shardmarket.server.doors.groups import Groups
from shardmarket.server.doors.peer_limits import Room
from shardmarket.server.doors.tcp import limit_retries
from shardmarket.server.doors.zeromq_authenticator import Authenticator, sender_of
from shardmarket.server.doors.zeromq_peer import Peer
from shardmarket.server.doors.zeromq_peers import Peers
from shardmarket.server.link import Host, Link
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor, has_message

_QUEUED_MESSAGES = 16  # each way, for each client; the rest waits where it is counted
_MOST_IN_A_TURN = 1 << 20
_MESSAGE_COST = 1024  # in bytes, so that a flood of small ones ends a turn too
_LEAST_MESSAGE_LIMIT = 4 << 20
_NOBLOCK, _SNDMORE = int(zmq.NOBLOCK), int(zmq.SNDMORE)
_TICKS_TO_LINGER = 4  # for the last lines to leave before we hang up


class ZeromqLink(Link):
    def __init__(self, door: "ZeromqDoor", peer: Peer, route: bytes, first: zmq.Frame) -> None:
        self.key_name = sender_of(first)[1]
        self.origin = str(peer.address if peer.address.host else first.get("Peer-Address"))
        self.peer = peer
        self.route = route
        self.is_closed = False
        self._door = door

    def send_some(self, data: bytes) -> int:
        return self._door.send(self, data)

    def give_up_early(self) -> None:
        self._door.limit_retries(self.peer)

    def close(self) -> None:
        self.is_closed = True
        self._door.hang_up_soon(self.peer)


class ZeromqDoor:
    """The host hears of a peer with its first message. Till then, and while it is being seen out,
    a peer is idle. When places run out, the key with the most idle peers loses one."""

    peer_name = "ZeroMQ connection"

    def __init__(
        self,
        address: Address,
        reactor: Reactor,
        host: Host,
        authenticator: Authenticator,
        max_line_bytes: int,
        room: Room,
        log: Log,
    ) -> None:
        router = self._router = authenticator.new_socket(zmq.ROUTER)
        router.router_mandatory = True
        router.hwm = _QUEUED_MESSAGES
        router.maxmsgsize = max(_LEAST_MESSAGE_LIMIT, 2 * max_line_bytes)
        self._peers = Peers(router, authenticator, reactor, room, self, log)
        self.address = authenticator.bind(router, address)
        self._reactor = reactor
        self._host = host
        self._authenticator = authenticator
        self._room = room
        self._idle: Groups[Peer] = Groups()
        self._links: dict[Peer, ZeromqLink] = {}
        self._messages = 0
        self._departed: dict[Peer, int] = {}  # and the count of messages at its last
        self._lingering: deque[list[Peer]] = deque([] for _ in range(_TICKS_TO_LINGER))
        reactor.watch(router, self._receive)

    def close(self) -> None:
        """ZeroMQ can't stop accepting and go on reading, so newcomers are served to the end."""

    def tick(self) -> None:
        self._peers.tick()
        for peer in self._lingering.popleft():
            self._idle.discard(peer)
            self._peers.hang_up(peer)
        self._lingering.append([])

    def revoke(self, names: Collection[bytes]) -> None:
        """Their peers are hung up already, but messages of theirs may still be queued."""
        for link in list(self._links.values()):
            if link.key_name in names and not link.is_closed:
                self._host.on_lost(link)

    def hang_up_soon(self, peer: Peer) -> None:
        self._lingering[-1].append(peer)
        if peer in self._peers.key_holders:
            self._idle.add(peer, peer.key_name)

    def limit_retries(self, peer: Peer) -> None:
        self._peers.catch_up()
        peer.with_socket(limit_retries)

    def send(self, link: ZeromqLink, data: bytes) -> int:
        self._peers.catch_up()
        if not link.peer.is_connected:
            raise OSError(errno.EPIPE, "the peer has left")  # and its route may be another's now
        try:
            self._router.send(link.route, _NOBLOCK | _SNDMORE)
            self._router.send(data, _NOBLOCK, copy=False)
        except zmq.Again:
            return 0
        except zmq.ZMQError as error:
            raise OSError(error.errno, error.strerror) from None
        return len(data)

    def on_proof(self, peer: Peer) -> None:
        self._idle.add(peer, peer.key_name)
        if len(self._peers.key_holders) > self._room.places:
            crowd = self._idle.largest()
            loser = next((each for each in crowd if each in self._links), crowd[0])  # closed first
            self._idle.discard(loser)
            self._peers.turn_away(loser, "dropped", "that key has the most idle connections")

    def on_departure(self, peer: Peer) -> None:
        self._idle.discard(peer)
        self._departed[peer] = self._messages
        self._reactor.call_soon(self._receive)

    def _receive(self) -> None:
        received = 0
        while received < _MOST_IN_A_TURN:
            if not has_message(self._router):
                self._see_off(list(self._departed))
                return
            route, frames = self._router.recv(), [self._router.recv(copy=False)]
            while frames[-1].more:
                frames.append(self._router.recv(copy=False))
            self._messages += 1
            received += _MESSAGE_COST + sum(map(len, frames))
            if link := self._link_of(route, frames[0]):
                for lines in (frame.bytes for frame in frames):
                    if lines and not link.is_closed:
                        self._host.on_data(link, lines if lines[-1:] == b"\n" else lines + b"\n")
        # Peers are read in turn, so one that was passed over twice has nothing left.
        two_rounds = 2 * (len(self._peers.connected) + len(self._departed))
        self._see_off(
            [p for p, last in self._departed.items() if last + two_rounds < self._messages]
        )
        if self._departed:
            self._reactor.call_soon(self._receive)

    def _link_of(self, route: bytes, frame: zmq.Frame) -> ZeromqLink | None:
        peer = self._peers.sender(frame)
        if peer is None:
            return None
        if peer in self._departed:
            self._departed[peer] = self._messages
        if peer not in self._links:
            if self._authenticator.is_revoked(frame):
                self._peers.hang_up(peer)
                return None
            link = self._links[peer] = ZeromqLink(self, peer, route, frame)
            self._peers.note_key(peer, link.key_name)
            self._idle.discard(peer)
            if cause := self._host.refusal(link):
                with suppress(OSError):
                    link.send_some(control.error(cause))
                link.close()
            else:
                self._host.on_open(link)
        return self._links[peer]

    def _see_off(self, peers: list[Peer]) -> None:
        """These have left, and their last messages have been read."""
        for peer in peers:
            del self._departed[peer]
            self._peers.forget(peer)
            link = self._links.pop(peer, None)
            if link and not link.is_closed:
                self._host.on_data(link, b"")
