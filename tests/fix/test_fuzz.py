"""Mutated messages get sound answers or none, and leave a journal that replays the same.

FUZZ_SECONDS runs for that long instead of a fixed number of rounds.
"""

import itertools
import os
import random
import shutil
import time

from support.fix import cut_message
from support.fix_rig import Rig

SECONDS = float(os.environ.get("FUZZ_SECONDS", 0))
REQUESTS = [
    ("D", "11=@ 55=X 54=1 40=2 44=10 38=50 59=1 111=5 1=acct"),
    ("D", "11=@ 55=X 54=2 40=1 38=7 453=1 448=a 447=D 354=2 355=ab"),
    ("D", "11=@ 55=X 54=2 40=4 99=10 44=9 38=7 59=6 126=20900101-00:00:00"),
    ("D", "11=@ 55=X 54=1 40=2 44=9.5 38=7 18=6 59=6 432=20900101"),
    ("G", "11=@ 41=@ 55=X 54=1 40=2 44=11 38=20 111=5 59=1"),
    ("G", "11=@ 41=@ 55=X 54=2 40=4 99=10 38=9 126=20900101-00:00:00"),
    ("F", "11=@ 41=@ 55=X 54=1"),
    ("D", "11=@ 55=X 48=A 22=4 15=USD 454=1 455=B 456=1 54=1 40=2 44=10 38=5"),
    ("D", "11=@ 55=X 167=OPT 200=209003 205=5 201=1 202=1.5 65=A 231=10 54=2 40=2 44=10 38=5"),
    ("G", "11=@ 41=@ 55=X 48=C 22=4 54=1 40=2 44=9 38=9 18=6 1=acct"),
    ("H", "11=@ 55=X 54=1 790=q"),
    ("q", "11=@ 530=1 55=X 54=1"),
    ("V", "262=@ 263=1 264=0 265=1 267=2 269=0 269=2 146=2 55=X 55=X 48=A 22=4 454=1 455=B 456=1"),
    ("V", "262=@ 263=2"),
    ("x", "320=@ 559=0 55=X 200=209003 354=2 355=ab"),
    ("AF", "584=@ 585=1 55=X 54=1 1=acct"),
    ("AD", "568=@ 569=1 55=X 580=2 75=20270101 60=20900101-00:00:00"),
    ("1", "112=x"),
    ("2", "7=1 16=3"),
    ("4", "123=Y 36=9"),
    ("A", "98=0 108=30 141=Y"),
]
VALUES = [
    *b"0 -1 -0 . -. 1. .5 Y A D 0.000000001 99991231-23:59:60 00010101-00:00:00 99991231".split(),
    *(b"", b"\x01", b"\xff", b"=", b" a", "e\u0301".encode(), b"9" * 18, b"9" * 19, b"1" * 5000),
]
TAGS = b"0 8 9 10 18 34 35 38 43 44 52 89 93 97 99 110 115 122 126 354 355 432 448 453 530 1024"
TAGS += b" 22 37 48 65 107 200 202 205 311 455 456 461 541 789"
TAGS += b" 55 60 75 146 263 264 267 269 355 580 585"


def mutated(rng, message):
    """Mostly in a sound frame, so that the parser gets to see it."""
    start, _, *fields, _, _ = message.split(b"\x01")
    for _ in range(rng.choice([0, 0, 1, 1, 1, 3])):
        at, kind = rng.randrange(rng.choice([0, 5, 5]), len(fields) + 1), rng.randrange(8)
        tag = b"".join(fields[at : at + 1]).partition(b"=")[0]
        if kind < 4:
            fields[at : at + 1] = [tag + b"=" + rng.choice(VALUES)]
        elif kind < 6:
            fields.insert(at, rng.choice(TAGS.split()) + b"=" + rng.choice(VALUES))
        else:
            fields[at : at + 1] = rng.choice([[rng.randbytes(3)], [rng.choice(fields)]])
    body = b"".join(field + b"\x01" for field in fields)
    message = b"%b\x019=%d\x01%b" % (start, len(body), body)
    message = bytearray(message + b"10=%03d\x01" % (sum(message) % 256))
    if rng.random() < 0.03:
        at = rng.randrange(len(message))
        message[at : at + rng.choice([0, 1, 99])] = rng.choice(VALUES)
    return bytes(message)


def converse(rng, rig):
    client = rig.client(version=rng.choice(["4.2", "4.4"]))
    logon = client.encode("A", "98=0 108=30 141=Y")
    client.wire.sendall(mutated(rng, logon) if rng.random() < 0.1 else logon)
    for _ in range(40):
        type, fields = rng.choice(REQUESTS[: rng.choice([17, 17, 17, 21])])
        for _ in range(2):
            fields = fields.replace("@", str(rng.randrange(30)), 1)
        data = mutated(rng, client.encode(type, fields))
        cut = rng.randrange(1, max(2, len(data)))
        for piece in filter(None, [data[:cut], data[cut:]]):
            client.wire.sendall(piece)
            if rng.random() < 0.1:
                rig.settle()
        if rng.random() < 0.5:  # closes any gap
            client.send("4", f"36={client.seq}", seq=0)
    client.wire.sendall(b"")
    rig.settle()
    output = bytes(client.wire.output)
    assert not client.wire.is_open
    while output:
        message, output = cut_message(output)
        assert message


def test_the_parser_and_all_behind_it_survive(tmp_path_factory):
    deadline = time.monotonic() + SECONDS
    for seed in itertools.count() if SECONDS else range(12):
        rng, folder = random.Random(seed), tmp_path_factory.mktemp("fuzz")
        every, most = rng.choice([50, 10**6]), rng.choice([2, 1000])
        rig = Rig(folder, clock="gateway", snapshot_every=every, max_finished_ids=most)
        try:
            for _ in range(15):
                converse(rng, rig)
            before = rig.acceptor.save()
            rig.restart()
            assert rig.acceptor.save() == before
        except Exception as failure:
            raise AssertionError(f"seed {seed}") from failure
        finally:
            rig.server.stop()
            shutil.rmtree(folder)
        if SECONDS and time.monotonic() > deadline:
            print(f"fix: {(seed + 1) * 15 * 40} messages")
            break
