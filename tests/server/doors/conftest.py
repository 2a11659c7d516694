import pytest
import zmq
from support.product import PATIENCE_SECONDS
from zmq.auth import load_certificate


@pytest.fixture
def connect(keys):
    """A ZeroMQ socket that never reconnects, so that it shows a drop."""
    context, made = zmq.Context(), []

    def connected(kind, name, address):
        made.append(peer := context.socket(kind))
        peer.curve_publickey, peer.curve_secretkey = load_certificate(keys / f"{name}.key_secret")
        peer.curve_serverkey = load_certificate(keys / "server.key")[0]
        peer.reconnect_ivl = -1
        peer.rcvtimeo = peer.sndtimeo = int(PATIENCE_SECONDS * 1000)
        if kind == zmq.SUB:
            peer.subscribe(b"")
        peer.connect(f"tcp://{address}")
        return peer

    yield connected
    context.destroy(linger=0)
