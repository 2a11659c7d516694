"""A server with keys knows who each client is."""

import os
import signal
import stat
from contextlib import closing

import pytest
from support.product import PATIENCE_SECONDS, eventually, output, shardmarket
from support.served import kinds, new

from shardmarket import Client, ShardmarketError, Subscriber
from shardmarket.client.dialing import Target
from shardmarket.protocol.keys import written_whole


@pytest.fixture
def keys(tmp_path):
    output("keygen", tmp_path / "keys", "ada", "bo")
    return tmp_path / "keys"


def test_secrets_are_private_and_never_overwritten(keys):
    assert stat.S_IMODE((keys / "ada.key_secret").stat().st_mode) == 0o600
    assert shardmarket("keygen", keys, "ada").status == 2
    assert shardmarket("keygen", keys, "../up").status == 2


def test_a_key_fixes_the_name(serve, keys):
    server = serve("--keys", keys)
    ada, bo = (Client(server.address, key=keys / f"{name}.key_secret") for name in ("ada", "bo"))
    with ada, bo:
        assert ada.request(new(1, "sell", 5, "10"))[0]["client"] == "ada"
        cancel = {"op": "cancel", "symbol": "X", "id": 1}
        assert bo.request(cancel)[0]["reason"] == "unknown_order"
        for forged in cancel | {"client": "ada"}, new(2, "buy", 1, client="ada"):
            assert "this key trades as 'bo'" in bo.request(forged)[0]["message"]
        server.kill()
        server.start()
        trade = bo.request(new(2, "buy", 1))[1]
        assert (trade["buyer"], trade["seller"]) == ("bo", "ada")
        assert kinds(ada.request(cancel)) == ["trade", "canceled"]


def test_a_cross_order_is_cancelled_only_by_its_own_key(serve, keys):
    server = serve("--keys", keys, "--format", "cross")

    def send(name, line):
        return output(
            "send", "--to", server.address, "--key", keys / f"{name}.key_secret", input=line
        )

    assert send("ada", "O 1 IBM B 1 5") == ""
    assert send("bo", "X 1").startswith("E 1 ") and send("ada", "X 1") == "X 1\n"


def test_an_unknown_key_can_neither_trade_nor_watch(serve, keys, tmp_path):
    server = serve("--keys", keys)
    output("keygen", tmp_path / "other", "ada")
    forged = {"key": tmp_path / "other/ada.key_secret", "server_key": keys / "server.key"}
    with pytest.raises(ShardmarketError, match="does not know this key"):
        Client(server.address, **forged)
    with pytest.raises(ShardmarketError, match="does not know this key"):
        Subscriber(server.address, **forged).poll(PATIENCE_SECONDS)
    with pytest.raises(ShardmarketError, match="speaks ZeroMQ"):
        Client(server.address)
    with pytest.raises(ShardmarketError, match="speaks ZeroMQ"):
        Subscriber(server.address).poll(PATIENCE_SECONDS)
    assert "refused an unknown key" in server.log()


def test_a_client_that_speaks_before_zeromq_greets_it_is_told_to_give_a_key(serve, keys):
    server = serve("--keys", keys)

    def complaint():
        server.process.send_signal(signal.SIGSTOP)
        os.waitpid(server.process.pid, os.WUNTRACED)
        with closing(Target.of(server.address).dial()) as wire:
            wire.send_some(b"a line that ZeroMQ takes for no greeting\n")
            server.process.send_signal(signal.SIGCONT)
            wire.wait(PATIENCE_SECONDS)
            with pytest.raises((ShardmarketError, OSError)) as caught:
                wire.receive()
        return str(caught.value)

    assert eventually(lambda: "speaks ZeroMQ: give a key" in complaint())


def test_a_known_key_gets_market_data(serve, keys):
    server, key = serve("--keys", keys), keys / "ada.key_secret"
    with Subscriber(server.address, key=key) as subscriber, Client(server.address, key=key) as ada:
        subscriber.poll()
        ada.request(new(1, "sell", 5, "10"))
        assert eventually(subscriber.poll)[0].quote == (None, (10, 5))


def test_a_key_is_not_in_its_folder_until_both_its_files_are_whole(tmp_path):
    public, secret = tmp_path / "ada.key", tmp_path / "ada.key_secret"
    with written_whole(public, secret) as drafts:
        for path in public, secret:
            (drafts / path.name).write_text("whole")
        assert not list(tmp_path.glob("ada*"))
    assert sorted(tmp_path.iterdir()) == [public, secret] and public.read_text() == "whole"


def test_keygen_with_no_name_makes_only_what_the_server_lacks(keys):
    assert shardmarket("keygen", keys).status == 2
    for path in keys.glob("server.crt*"):
        path.unlink()
    assert output("keygen", keys, "--host", "exchange.test").count("wrote") == 1
    assert stat.S_IMODE((keys / "server.crt_secret").stat().st_mode) == 0o600
