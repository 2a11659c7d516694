"""A failure of ours ends a server with exit 3 and its cause, and loses nothing it answered."""

import os
from contextlib import suppress
from http.client import HTTPException

import pytest
from support.fix import FixClient
from support.product import PATIENCE_SECONDS, eventually
from support.served import new

# Once the file `armed` exists, any process or thread does `{act}` on entering `{function}`.
SABOTAGE = """
import os, sys, threading
def fail(): raise ZeroDivisionError("the cause")
def watch(frame, event, _):
    if event == "call" and frame.f_code.co_qualname == "{function}" and os.path.exists("{armed}"):
        {act}
sys.setprofile(watch), threading.setprofile(watch)
"""
# These stay interpreted in a compiled build.
SHARD, REPORTER = "Channel.send_with", "Collector._due"


@pytest.fixture
def sabotaged(serve, tmp_path):
    def started(function, act="fail()"):
        armed = tmp_path / "armed"
        script = SABOTAGE.format(function=function, act=act, armed=armed)
        (tmp_path / "sitecustomize.py").write_text(script)
        path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
        flags = "--fix", ":0", "--http", ":0", "--snapshot-every", 1
        server = serve(*flags, env=os.environ | {"PYTHONPATH": path})
        client = server.connect()
        client.send(new(1, "buy", 5, "10"))
        assert client.event()["type"] == "accepted"
        client.finish()
        armed.touch()
        return server

    return started


def in_a_shard(act):
    return f"sys.argv[-1].startswith('shard ') and {act}"


def use_every_door(server):
    with suppress(OSError):
        client = server.connect()
        with client.socket:
            client.send(new(2, "buy", 1, "1"))
            client.line()
    with suppress(OSError), (ada := FixClient("ada")).connect(server.said("FIX clients on")).wire:
        ada.send("A", "98=0 108=30 141=Y")
        ada.receive()
    with suppress(OSError, HTTPException):  # it may end in mid-reply
        server.metric("open_orders")


def last_words(server):
    eventually(lambda: use_every_door(server) or server.process.poll() is not None)
    report, _ = server.process.communicate(timeout=PATIENCE_SECONDS)
    assert (server.process.returncode, report) == (3, b"") and "restarting" not in server.log()
    return server.log().splitlines()[-1]


@pytest.mark.parametrize(
    ("function", "act"),
    [
        ("TcpDoor.admit", "fail()"),
        ("FixAcceptor.take_input", "fail()"),
        ("DataFolder._write", "fail()"),
        ("_Figures.collect", "fail()"),
        (SHARD, in_a_shard("fail()")),
        (REPORTER, "fail()"),
    ],
)
def test_an_exception_anywhere_is_exit_3(sabotaged, function, act, tmp_path):
    server = sabotaged(function, act)
    assert "ZeroDivisionError('the cause')" in last_words(server)
    (tmp_path / "armed").unlink()
    client = server.start().connect()
    client.send(new(3, "sell", 5, "10"))
    assert [client.event()["type"] for _ in range(2)] == ["accepted", "trade"]
    client.finish()


@pytest.mark.parametrize(
    ("act", "words"),
    [("os._exit(0)", "ended with status 0"), ("os.kill(os.getpid(), 7)", "killed by signal 7")],
)
def test_a_worker_that_ends_by_itself_is_not_replaced(sabotaged, act, words):
    said = last_words(sabotaged(SHARD, in_a_shard(act)))
    assert said.startswith("shard 0") and words in said


def test_a_failure_while_draining_is_not_a_clean_stop(sabotaged):
    server = sabotaged(REPORTER)
    server.process.terminate()
    assert server.process.wait(PATIENCE_SECONDS) == 3 and "the cause" in server.log()
