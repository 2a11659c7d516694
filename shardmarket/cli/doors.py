"""Opens the doors that the flags of `shardmarket serve` ask for."""

import os
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from shardmarket.config.settings import Settings
from shardmarket.errors import InputError
from shardmarket.pipeline.outputs import warn
from shardmarket.protocol.addresses import Address
from shardmarket.server import loop
from shardmarket.server.doors.fix import FixDoor, TlsFixDoor
from shardmarket.server.doors.key_folder import KeyFolder
from shardmarket.server.doors.peer_limits import PeerLimits
from shardmarket.server.doors.tcp import TcpDoor
from shardmarket.server.doors.zeromq import ZeromqDoor
from shardmarket.server.doors.zeromq_authenticator import Authenticator
from shardmarket.server.doors.zeromq_pub_socket import ZeromqPubSocket
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor
from shardmarket.server.server import Server

Opened = TypeVar("Opened")


class Doors:
    """Market data opens first, since a server is made with it, and clients' doors last."""

    def __init__(
        self,
        places: dict[str, Address],
        reactor: Reactor,
        settings: Settings,
        limits: PeerLimits,
        keys: KeyFolder | None,
        log: Log,
    ) -> None:
        self._places = places
        self._held = {name: _hold(address) for name, address in places.items() if address.port}
        self._reactor = reactor
        self._settings = settings
        self._limits = limits
        self._keys = keys
        self._log = log
        self._authenticator = Authenticator(reactor, keys, log)
        self.pub_socket = self._bound(
            "publish",
            ZeromqPubSocket,
            reactor,
            self._authenticator,
            settings,
            limits.subscribers,
            log,
        )

    def attach(self, server: Server) -> None:
        """Before it recovers, so that `/health` can say so."""
        if self._keys:
            for set_keys in server.set_keys, self.pub_socket.set_keys:
                set_keys(self._keys.names())
                self._keys.on_names.append(set_keys)
            server.on_beat.append(self._keys.check)
        server.on_beat.append(self.pub_socket.tick)
        if "http" in self._places:
            from shardmarket.server.doors.monitoring import serve_http

            at = self._bound("http", serve_http, server.health, server.figures)
            warn(f"health and metrics on http://{at}")

    def open_to_clients(self, server: Server, fix: FixAcceptor, format_name: str) -> list[str]:
        """Returns the lines that say where. Programs parse them, so they are not timed."""
        native: list[TcpDoor | ZeromqDoor] = []
        if "zmq" in self._places:
            native.append(self._open_zeromq(server))
        if "tcp" in self._places:
            native.append(self._bound("tcp", TcpDoor, self._reactor, server.acceptor))
        fix_doors = [self._open_fix(server, fix)] if "fix" in self._places else []
        loop.drain_on_signals(server, self._reactor, [*native, *fix_doors])
        tls, curve = (" (TLS)", " (ZeroMQ with CURVE)") if self._keys else ("", "")
        return [
            *(f"FIX clients on {door.address}{tls}" for door in fix_doors),
            f"market data on {self.pub_socket.address}",
            *(f"ZeroMQ clients on {door.address}" for door in native[:-1]),
            f"listening on {native[-1].address}{curve} for {format_name} records",
        ]

    def close(self) -> None:
        self._authenticator.close()

    def _open_zeromq(self, server: Server) -> ZeromqDoor:
        bounds = self._settings.max_line_bytes, self._limits.zeromq_clients, self._log
        door = self._bound(
            "zmq", ZeromqDoor, self._reactor, server.acceptor, self._authenticator, *bounds
        )
        server.on_beat.append(door.tick)
        if self._keys:
            self._keys.curve.on_revoked.append(door.revoke)
        return door

    def _open_fix(self, server: Server, fix: FixAcceptor) -> TcpDoor:
        if not self._keys:
            return self._bound("fix", FixDoor, self._reactor, fix)
        bounds = self._settings, self._limits.fix_clients, self._log
        door = self._bound("fix", TlsFixDoor, self._reactor, fix, self._keys, *bounds)
        server.on_beat.append(door.tick)
        return door

    def _bound(self, place: str, bind: Callable[..., Opened], *arguments: object) -> Opened:
        address = self._places[place]
        if place in self._held:
            self._held.pop(place).close()
        try:
            return bind(address, *arguments)
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise InputError(f"can't listen on {address}: {cause}") from None


def _hold(address: Address) -> socket.socket:
    """Until its door opens, so that a door which asks for any free port is not given this one."""
    holder = socket.socket(address.family())
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    with suppress(OSError):  # its door will say what is wrong
        holder.bind(address)
    return holder
