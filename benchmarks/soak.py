"""A server's memory and descriptors over a long day of clients that come, go and crash.

SOAK_COMMANDS scales it down. The book is bounded because every client draws on the same few ids.
"""

import json
import os
import random
import re
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median_high

from benchmarks.serving import started
from benchmarks.tools import command, table
from shardmarket import Subscriber
from shardmarket.client.connector import Connector, new_session
from shardmarket.client.dialing import Target
from shardmarket.protocol.clock import Clock

COMMANDS = int(os.environ.get("SOAK_COMMANDS", 50_000_000))
PARTS = 10
BLOCK = 1_000
NAMES, SYMBOLS, IDS = 40, 50, 50
CLIENTS_AT_ONCE = 6


def block_of_commands(rng, name):
    def one():
        order = {"symbol": f"S{rng.randrange(SYMBOLS)}", "id": rng.randrange(IDS), "client": name}
        if rng.random() < 0.35:
            return {"op": "cancel", **order}
        side, price = rng.choice(["buy", "sell"]), rng.randint(990, 1010) / 10
        return {"op": "new", **order, "side": side, "qty": rng.randint(1, 99), "price": price}

    return "".join(json.dumps(one()) + "\n" for _ in range(BLOCK)).encode()


class Crowd:
    def __init__(self, addresses):
        self.sessions = self.crashes = 0
        self._rng = rng = random.Random(1)
        self._addresses = addresses
        self._blocks = [[block_of_commands(rng, f"c{n}") for _ in range(5)] for n in range(NAMES)]
        self._clients = [self._arrive() for _ in range(CLIENTS_AT_ONCE)]

    def send_block(self):
        rng = self._rng
        at = rng.randrange(CLIENTS_AT_ONCE)
        connector, blocks = self._clients[at]
        connector.send(rng.choice(blocks))
        for other, _ in self._clients:
            other.pump(0)
            other.session.take_output()
        if rng.random() < 0.1:
            connector.settle()
            self._clients[at] = self._replace(connector, blocks)

    def leave(self):
        for connector, _ in self._clients:
            connector.settle()
            connector.close()

    def _replace(self, connector, blocks):
        fate = self._rng.choice(["leaves", "crashes", "crashes and resumes"])
        if fate == "leaves":
            connector.close()
        else:
            connector.hang_up()
            self.crashes += 1
        if fate == "crashes and resumes":
            return self._connect(connector.session.token), blocks
        return self._arrive()

    def _arrive(self):
        self.sessions += 1
        return self._connect(None), self._rng.choice(self._blocks)

    def _connect(self, token):
        session = new_session(token, cancel_on_disconnect=self._rng.random() < 0.1)
        connector = Connector(session, Target.of(self._rng.choice(self._addresses)), 60, Clock())
        connector.connect()
        return connector


def usage(pid):
    """Resident megabytes and descriptors, of the gateway and its workers together."""
    pids = [pid, *Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]
    pages = sum(int(Path(f"/proc/{each}/statm").read_text().split()[1]) for each in pids)
    descriptors = sum(len(os.listdir(f"/proc/{each}/fd")) for each in pids)
    return pages * os.sysconf("SC_PAGE_SIZE") >> 20, descriptors


def archive_old_files(folder):
    oldest_needed = min(folder.glob("snapshot-*[0-9]"), default=None)
    for journal in folder.glob("journal-*[0-9]") if oldest_needed else ():
        if journal.name[-12:] < oldest_needed.name[-12:]:
            journal.unlink()
    for fills in sorted(folder.glob("fills-*[0-9]"))[:-2]:
        fills.unlink()


def measure(scratch):
    folder, rows = scratch / "soak", []
    flags = "--listen", ":0", "--zmq", ":0", "--session-timeout", 2
    with ExitStack() as stack:
        serve = command("serve", "--data", folder, *flags, "--snapshot-every", COMMANDS // 25)
        process = started(stack, serve, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        _, zeromq, tcp = (re.search(r"[\d.]+:\d+", next(process.stderr))[0] for _ in range(3))
        crowd = Crowd([tcp, f"zmq://{zeromq}"])
        for part in range(1, PARTS + 1):
            began, samples = time.perf_counter(), []
            with Subscriber(tcp, ["S1"]) as watcher:
                for block in range(COMMANDS // PARTS // BLOCK):
                    crowd.send_block()
                    if block % 20 == 0:
                        watcher.poll()
                        samples.append(usage(process.pid))
            rate = COMMANDS // PARTS / (time.perf_counter() - began)
            counts = COMMANDS // PARTS * part, crowd.sessions, crowd.crashes, round(rate)
            megabytes, descriptors = zip(*samples, strict=True)
            figures = *counts, median_high(megabytes), max(megabytes), max(descriptors)
            rows.append([f"{n:,}" for n in figures])
            archive_old_files(folder)
        crowd.leave()
    headings = ["commands", "sessions", "crashes", "commands/s"]
    table([*headings, "median MB", "most MB", "most descriptors"], rows)
