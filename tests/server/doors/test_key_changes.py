"""Keys and certificates come and go while the server runs."""

import os
import shutil
import ssl
from contextlib import closing

import pytest
import zmq
from simulator.machine import Machine
from support.doors import CLIENTS, DOORS, FIX, MARKET_DATA, gets_in, tls_of
from support.fix import FixClient
from support.product import PATIENCE_SECONDS, eventually, output, shardmarket
from support.served import new

from shardmarket import Client, ShardmarketError
from shardmarket.fix.certificates import make_certificate
from shardmarket.protocol.addresses import Address
from shardmarket.protocol.clock import Clock
from shardmarket.protocol.keys import make_key
from shardmarket.server.doors import key_files
from shardmarket.server.doors.key_folder import KeyFolder
from shardmarket.server.doors.peer_limits import Room
from shardmarket.server.doors.zeromq import ZeromqDoor
from shardmarket.server.doors.zeromq_authenticator import Authenticator
from shardmarket.server.log import Log
from shardmarket.server.reactor import Reactor


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("changes")
    output("keygen", folder / "keys", "ada", "bo")
    output("keygen", folder / "others", "ada")
    return folder


@pytest.fixture
def keys(made, tmp_path):
    return shutil.copytree(made / "keys", tmp_path / "keys")


@pytest.fixture
def lines():
    return []


@pytest.fixture
def folder(keys, lines):
    return KeyFolder(keys, True, Log(Clock(), lines.append))


def test_a_new_key_works_at_once_and_has_a_share(serve, keys, connect):
    server = serve("--keys", keys, "--fix", ":0", "--max-connections", 12)
    for number, door in enumerate(DOORS):
        make_certificate(keys, name := f"new{number}")
        make_key(keys, name)
        assert gets_in(server, door, keys, connect, name)
    eventually(lambda: "Z added the key 'new2'" in server.log())
    greedy = [connect(zmq.DEALER, "bo", server.address) for _ in range(12)]
    for dealer in greedy:
        dealer.send(b"@snapshot\n")
    assert sum(dealer.recv().startswith(b"@snapshot") for dealer in greedy) <= 12 - 4


@pytest.mark.parametrize("how", ["revoked", "replaced"])
def test_revoking_cuts_all_that_the_key_has_open(serve, made, keys, connect, how):
    server = serve("--keys", keys, "--fix", ":0", "--http", ":0")
    former = shutil.copytree(keys, keys.with_name("former"))
    fix = FixClient("ada").connect(server.said(FIX), tls_of(keys, "ada")).log_on()
    peers = [connect(zmq.SUB, "ada", server.said(MARKET_DATA))]
    peers += [connect(zmq.DEALER, "ada", server.address) for _ in ("quiet", "trading")]
    monitors = [peer.get_monitor_socket(zmq.EVENT_DISCONNECTED) for peer in peers]
    peers[2].send(b"@hello 1 my-token cancel_on_disconnect\n")
    peers[2].send_json(new(1, "buy", 1, "5"))
    eventually(lambda: server.metric("open_orders") == server.metric("subscribers") == 1)
    with Client(server.address, key=keys / "bo.key_secret") as bo:
        (keys / "half.key").write_text('curve\n    public-key = "abc')
        for path in keys.glob("ada.*"):
            if how == "revoked":
                path.unlink()
            else:
                path.write_bytes((made / "others" / path.name).read_bytes())
        fix.expect_end()
        assert all(monitor.poll(PATIENCE_SECONDS * 1000) for monitor in monitors)
        eventually(lambda: server.metric("open_orders") == server.metric("subscribers") == 0)
        assert bo.orders() == [] and server.metric("connections") == 1
    with pytest.raises(ShardmarketError, match="does not know this key"):
        Client(server.address, key=former / "ada.key_secret")
    with pytest.raises((ssl.SSLError, ConnectionError, AssertionError)):
        fix.connect(server.said(FIX), tls_of(former, "ada")).log_on()
    fix.wire.close()
    assert f"{how} the key 'ada'" in server.log() and server.log().count("half.key") == 1
    if how == "replaced":
        assert all(gets_in(server, door, keys, connect, "ada") for door in (CLIENTS, MARKET_DATA))
        with FixClient("ada").connect(server.said(FIX), tls_of(keys, "ada")).wire as wire:
            again = FixClient("ada").attach(wire)
            again.log_on("108=30 141=Y")
    server.stop()


@pytest.mark.parametrize("has_spoken", [False, True])
def test_queued_messages_of_a_revoked_key_are_not_taken(keys, folder, connect, has_spoken):
    def turn_until(condition):
        eventually(lambda: reactor.turn(0.01) or server.step() or condition())

    server, reactor, log = Machine().start().server, Reactor(), Log(Clock(), [].append)
    with closing(Authenticator(reactor, folder, log)) as authenticator:
        address = Address("127.0.0.1", 0)
        door = ZeromqDoor(address, reactor, server.acceptor, authenticator, 1000, Room(9, 9), log)
        folder.curve.on_revoked.append(door.revoke)
        ada = connect(zmq.DEALER, "ada", door.address)
        if has_spoken:
            ada.send(b"\n")
        turn_until(lambda: server.acceptor.connections if has_spoken else door._peers.key_holders)
        ada.send_json(new(1, "buy", 1, "5"))
        assert door._router.poll(PATIENCE_SECONDS * 1000)
        (keys / "ada.key").unlink()
        folder.check()
        turn_until(lambda: not door._peers.connected and not door._departed)
        assert server.figures()["commands_total"] == 0 and not server.acceptor.connections
        server.stop()


def test_a_renewed_certificate_serves_new_connections_and_old_ones_stay(serve, keys, connect):
    server = serve("--keys", keys, "--fix", ":0")
    ada = FixClient("ada").connect(server.said(FIX), tls_of(keys, "ada")).log_on()
    for path in keys.glob("server.crt*"):
        path.unlink()
    eventually(lambda: "keeps its former certificate" in server.log())
    output("keygen", keys)
    assert gets_in(server, FIX, keys, connect, "bo")
    ada.log_out()


def test_the_server_keeps_its_own_key_until_it_restarts(serve, made, keys, connect):
    server = serve("--keys", keys)
    shutil.copy(made / "others/server.key_secret", keys)
    eventually(lambda: "keeps its former key until it restarts" in server.log())
    assert gets_in(server, CLIENTS, keys, connect, "ada")
    server.stop()
    shutil.copy(made / "others/server.key", keys)
    assert gets_in(server.start(), CLIENTS, keys, connect, "ada")


@pytest.mark.parametrize("ending", [".key", ".crt"])
@pytest.mark.parametrize("fault", ["empty", "half", "binary", "copy", "pipe", "folder", "loop"])
def test_a_bad_file_is_logged_once_and_hinders_no_revocation(keys, folder, lines, ending, fault):
    bad, good = keys / f"a{ending}", (keys / f"ada{ending}").read_bytes()
    texts = {"empty": b"", "half": good[:-20], "binary": bytes(range(256)), "copy": good}
    makers = {"pipe": os.mkfifo, "folder": os.mkdir, "loop": lambda path: path.symlink_to(path)}
    makers.get(fault, lambda path: path.write_bytes(texts[fault]))(bad)
    folder.check()
    (keys / f"bo{ending}").unlink()
    folder.check()
    files = folder.curve if ending == ".key" else folder.certificates
    assert list(files.names.values()) == [b"ada"]
    assert len(lines) == 2 and lines[1].endswith(f"revoked the {files.kind} 'bo'")


def test_a_file_that_is_being_rewritten_is_given_a_moment(keys, folder, monkeypatch):
    monkeypatch.setattr(key_files, "_SETTLING_SECONDS", 1e9)
    (keys / "ada.key").write_bytes(b"")
    folder.check()
    assert b"ada" in folder.curve.names.values()
    monkeypatch.setattr(key_files, "_SETTLING_SECONDS", -1)
    folder.check()
    assert b"ada" not in folder.curve.names.values()


def test_a_folder_that_has_gone_revokes_nobody(keys, folder, lines):
    moved = keys.rename(keys.with_name("moved"))
    folder.check()
    said = len(lines)
    folder.check()
    assert folder.names() == {b"ada", b"bo"} and len(lines) == said and "can't list" in lines[0]
    (moved / "bo.key").unlink()
    moved.rename(keys)
    folder.check()
    assert list(folder.curve.names.values()) == [b"ada"]


def test_a_start_passes_over_bad_files_but_needs_one_good_key(serve, keys, connect):
    (keys / "bo.key").write_text("damaged")
    server = serve("--keys", keys)
    assert gets_in(server, CLIENTS, keys, connect, "ada") and "not a key file" in server.log()
    shutil.copy(keys / "ada.key", keys / "twin.key")
    refusal = shardmarket("serve", "--data", keys / "data", "--keys", keys, "--listen", ":0")
    assert refusal.status == 2 and "none of them may use it" in refusal.err
