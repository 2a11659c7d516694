"""FIX over TCP, plain or inside TLS."""

import socket
from collections.abc import Collection
from functools import partial

from shardmarket.config.settings import Settings
from shardmarket.gateway.shares import Shares
from shardmarket.protocol.addresses import Address
from shardmarket.server.doors.key_folder import REVOKED, KeyFolder
from shardmarket.server.doors.peer_limits import Room
from shardmarket.server.doors.strangers import Strangers
from shardmarket.server.doors.tcp import TcpDoor, TcpLink
from shardmarket.server.doors.tls_link import TlsLink
from shardmarket.server.link import Host
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor

_TURNS_FOR_A_HANDSHAKE = 8


class FixDoor(TcpDoor):
    def refusal_bytes(self, cause: str) -> bytes:
        return b""


class TlsFixDoor(FixDoor):
    """Its places are shared among certificates, since a connection holds one before its Logon."""

    def __init__(
        self,
        address: Address,
        reactor: Reactor,
        host: Host,
        keys: KeyFolder,
        settings: Settings,
        room: Room,
        log: Log,
    ) -> None:
        super().__init__(address, reactor, host)
        assert keys.tls
        self._tls = keys.tls
        self._keys = keys
        self._room = room
        self._log = log
        self._strangers: Strangers[TlsLink] = Strangers("FIX connection", room, log)
        self._shares = Shares("connections", settings, room.places)
        self._opened: set[TlsLink] = set()
        self._shares.set_keys(keys.names())
        keys.on_names.append(self._shares.set_keys)
        keys.certificates.on_revoked.append(self._revoke)

    def tick(self) -> None:
        self._strangers.tick()

    def most_in_a_turn(self) -> int:
        """Or newcomers would push each other out of the pool before any had been read."""
        return max(1, self._room.for_strangers(len(self._opened)) // _TURNS_FOR_A_HANDSHAKE)

    def admit(self, peer: socket.socket, origin: Address) -> None:
        self._keys.glance()
        carrier = partial(TcpLink, peer, origin, self._reactor)
        link = TlsLink(carrier, origin, self._tls.context, self, self._host)
        self._strangers.add(link, len(self._opened))

    def _revoke(self, names: Collection[bytes]) -> None:
        for link in [link for link in self._opened if link.key_name in names]:
            self._log.say_of(
                link.key_name, f"dropped a FIX connection of {link.title()}: {REVOKED}"
            )
            link.hang_up()

    # As a link's keeper

    def name_of(self, certificate: bytes) -> bytes | None:
        return self._keys.certificates.names.get(certificate)

    def on_proof(self, link: TlsLink) -> None:
        self._strangers.discard(link)
        if self._shares.room(link.key_name) > 0:
            self._opened.add(link)
            self._shares.add(link.key_name, 1)
            self._open(link)
        else:
            cause = self._shares.why_not(link.key_name)
            self._log.say_of(link.key_name, f"refused a FIX connection of {link.title()}: {cause}")
            link.close()

    def on_refusal(self, link: TlsLink, cause: str) -> None:
        self._log.say_of(link.key_name, f"refused a FIX connection of {link.title()}: TLS: {cause}")

    def on_close(self, link: TlsLink) -> None:
        self._strangers.discard(link)
        if link in self._opened:
            self._opened.remove(link)
            self._shares.add(link.key_name, -1)
