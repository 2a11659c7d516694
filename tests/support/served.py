"""A real server on loopback, and a bare connection to it."""

import json
import re
import signal
import socket
import subprocess
import urllib.request
from pathlib import Path

from support.product import PATIENCE_SECONDS, eventually, start


class Server:
    def __init__(self, folder, *flags, **options):
        self.folder, self.flags, self.options = Path(folder), flags, options
        self.address = "127.0.0.1:0"
        self._log = self.folder.with_suffix(".log")
        self.process = None

    def start(self, *more_flags):
        """Start, or start again at the same address."""
        with self._log.open("wb") as log:
            flags = ["--data", self.folder, "--listen", self.address, *self.flags, *more_flags]
            self.process = start(
                "serve", *flags, stdin=subprocess.DEVNULL, stderr=log, **self.options
            )
        eventually(lambda: "listening on" in self.log() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()
        self.address = self.said("listening on")
        return self

    def log(self):
        return self._log.read_text()

    def said(self, words):
        return re.search(rf"{words} (\S+)", self.log())[1]

    def metric(self, name):
        fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
        with fetch(f"{self.said('metrics on')}/metrics") as page:
            return float(re.search(rf"^shardmarket_{name} (\S+)", page.read().decode(), re.M)[1])

    def stop(self):
        """Drain it, and return its report."""
        self.process.send_signal(signal.SIGTERM)
        report, _ = self.process.communicate(timeout=PATIENCE_SECONDS)
        assert self.process.returncode == 0, self.log()
        return report.decode()

    def kill(self):
        if self.process and not self.process.stdout.closed:
            self.process.kill()
            self.process.communicate()

    def connect(self):
        return Plain(self.address)


class Plain:
    """What `nc` would be."""

    def __init__(self, address):
        host, _, port = address.rpartition(":")
        self.socket = socket.create_connection((host, int(port)), timeout=PATIENCE_SECONDS)
        self._reader = self.socket.makefile("rb")

    def send(self, *records):
        lines = (json.dumps(record) if isinstance(record, dict) else record for record in records)
        self.socket.sendall("".join(f"{line}\n" for line in lines).encode())

    def line(self):
        return self._reader.readline().decode().rstrip("\n")

    def event(self):
        return json.loads(self.line())

    def finish(self):
        """Say that nothing more will come, and return the lines that are still owed."""
        self.socket.shutdown(socket.SHUT_WR)
        with self.socket, self._reader:
            return self._reader.read().decode().splitlines()


def new(id, side, qty, price=None, symbol="X", **more):
    priced = {} if price is None else {"price": price}
    return {"op": "new", "symbol": symbol, "id": id, "side": side, "qty": qty, **priced, **more}


def kinds(events):
    return [event["type"] for event in events]
