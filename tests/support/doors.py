"""Going through each door of a server with keys."""

import ssl

import zmq

from shardmarket import Client
from support.fix import FixClient

CLIENTS, MARKET_DATA, FIX = DOORS = "listening on", "market data on", "FIX clients on"


def tls_of(keys, name):
    tls = ssl.create_default_context(cafile=keys / "server.crt")
    tls.load_cert_chain(keys / f"{name}.crt", keys / f"{name}.crt_secret")
    return tls


def gets_in(server, door, keys, connect, name):
    address = server.said(door)
    if door == CLIENTS:
        with Client(address, key=keys / f"{name}.key_secret") as client:
            return client.orders() == []
    if door == MARKET_DATA:
        return connect(zmq.SUB, name, address).recv_multipart()[0] == b"\n"
    FixClient(name).connect(address, tls_of(keys, name)).log_on().log_out()
    return True
