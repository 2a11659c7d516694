"""The PUB socket that market data leaves by."""

from collections.abc import Collection

import zmq

from shardmarket.config.settings import Settings
from shardmarket.core.messages import TRADES_IN_A_MESSAGE
from shardmarket.gateway.shares import Shares
from shardmarket.protocol.addresses import Address
from shardmarket.server.doors.peer_limits import SUBSCRIBERS_FOR_OPERATORS, Room
from shardmarket.server.doors.zeromq_authenticator import Authenticator, sender_of
from shardmarket.server.doors.zeromq_peer import Peer
from shardmarket.server.doors.zeromq_peers import Peers
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor, has_message

_TRADE_BYTES = 80
_LEVEL_BYTES = 2 * 24
_FEWEST_QUEUED = 64
_SUBSCRIPTION_BYTES = 1 << 20  # that one subscriber may send; ZeroMQ keeps them all
_MOST_IN_A_TURN = 1_000


class ZeromqPubSocket:
    """A slow subscriber loses messages once about `max_unread_bytes` wait for it."""

    peer_name = "subscriber"

    def __init__(
        self,
        address: Address,
        reactor: Reactor,
        authenticator: Authenticator,
        settings: Settings,
        room: Room,
        log: Log,
    ) -> None:
        socket = self._socket = authenticator.new_socket(zmq.XPUB)
        message_bytes = TRADES_IN_A_MESSAGE * _TRADE_BYTES + settings.depth_levels * _LEVEL_BYTES
        socket.sndhwm = max(_FEWEST_QUEUED, settings.max_unread_bytes // message_bytes)
        socket.maxmsgsize = settings.max_name_bytes + 1024
        socket.xpub_verbose = True
        socket.linger = 0
        self._peers = Peers(socket, authenticator, reactor, room, self, log)
        self.address = authenticator.bind(socket, address)
        self.port = self.address.port
        self._subscribers: dict[Peer, int] = {}  # and the bytes that each has sent
        self._authenticator = authenticator
        self._holders: dict[Peer, bytes] = {}  # the key whose share each is counted in
        for_operators = min(room.places, SUBSCRIBERS_FOR_OPERATORS)
        self._shares = Shares("subscribers", settings, room.places, for_operators)
        reactor.watch(socket, self._note_subscriptions)

    def subscribers(self) -> int:
        return len(self._subscribers)

    def by_key(self) -> dict[bytes, int]:
        """How many subscribers each key has. On a server with no keys it is empty."""
        return dict(self._shares.used)

    def set_keys(self, names: Collection[bytes]) -> None:
        self._shares.set_keys(names)

    def tick(self) -> None:
        self._peers.tick()

    def send(self, topic: bytes, body: bytes) -> None:
        self._socket.send(topic, zmq.SNDMORE)
        self._socket.send(body)

    def on_proof(self, peer: Peer) -> None:
        self._release(peer)
        if self._shares.room(peer.key_name) > 0:
            self._holders[peer] = peer.key_name
            self._shares.add(peer.key_name, 1)
        else:
            self._peers.turn_away(peer, "refused", self._shares.why_not(peer.key_name))

    def on_departure(self, peer: Peer) -> None:
        self._release(peer)
        self._peers.forget(peer)

    def _release(self, peer: Peer) -> None:
        self._subscribers.pop(peer, None)
        if peer in self._holders:
            self._shares.add(self._holders.pop(peer), -1)

    def _note_subscriptions(self) -> None:
        """A peer may send anything, so only its leaving ends its interest."""
        self._peers.catch_up()
        for _ in range(_MOST_IN_A_TURN):
            if not has_message(self._socket):
                return
            frame = self._socket.recv(copy=False)
            try:
                peer = self._peers.sender(frame)
            except zmq.ZMQError:  # ZeroMQ's own word that a subscriber has gone
                continue
            if peer and self._authenticator.is_revoked(frame):
                self._peers.hang_up(peer)
            elif peer:
                self._peers.note_key(peer, sender_of(frame)[1])
                before = self._subscribers.get(peer, 0)
                self._subscribers[peer] = before + len(frame) + 1
                if before <= _SUBSCRIPTION_BYTES < self._subscribers[peer]:
                    self._peers.turn_away(peer, "dropped", "it sent too many subscriptions")
