"""The same orders through the FIX door and the jsonl door of a server. FIX_ORDERS sets how many.

FIX's client is a bare socket that streams bytes made beforehand. jsonl is timed both with such a
client and with `send`, as `serving` times it. The time runs until the last answer has been read.
"""

import json
import os
import re
import socket
import statistics
import subprocess
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager

from benchmarks.serving import started
from benchmarks.tools import command, generated, seconds, table

ORDERS = int(os.environ.get("FIX_ORDERS", 2_000_000))
ROUNDS = 3
TIMES_IN_FORCE = {"gtc": 1, "ioc": 3, "fok": 4}
SHARED_FIELDS = "op symbol id side qty price tif post_only".split()


def records(scratch):
    """A made-up day, as one client's, with only what both doors can say."""
    with generated(scratch, ORDERS, "--format", "jsonl").open() as file:
        for record in map(json.loads, file):
            yield {"client": "ada"} | {key: record[key] for key in SHARED_FIELDS if key in record}


def as_fix(records):
    """Each request's MsgType and fields. A replace's quantity is a total here, and open there."""
    chains = {}  # for each order: its last ClOrdID, and its side
    for number, record in enumerate(records):
        if record["op"] == "new":
            side, type = 1 if record["side"] == "buy" else 2, 2 if "price" in record else 1
            kind, fields = "D", f"21=1|40={type}|59={TIMES_IN_FORCE[record.get('tif', 'gtc')]}|"
        else:
            former, side = chains.get(record["id"], ("none", 1))
            kind, fields = ("F", "") if record["op"] == "cancel" else ("G", "21=1|40=2|")
            fields += f"41={former}|"
        chains[record["id"]] = f"ORD-{number}", side
        fields += f"38={record['qty']}|" if "qty" in record else ""
        fields += f"44={record['price']}|" if "price" in record else ""
        fields += "18=6|" if record.get("post_only") else ""
        yield kind, f"11=ORD-{number}|55={record['symbol']}|54={side}|{fields}60=NOW|"


def fix_stream(requests):
    now = time.strftime("%Y%m%d-%H:%M:%S.000", time.gmtime(time.time() + 90))
    stream = bytearray()
    for seq, (kind, fields) in enumerate([("A", "98=0|108=30|"), *requests, ("5", "")], 1):
        body = f"35={kind}|34={seq}|49=ada|52=NOW|56=SHARDMARKET|{fields}".replace("NOW", now)
        message = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
        stream += b"%b10=%03d\x01" % (message, sum(message) % 256)
    return stream


@contextmanager
def server(scratch):
    """Yields the ports by door."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(dir=scratch))
        serve = command("serve", "--data", folder, "--listen", ":0", "--fix", ":0")
        process = started(stack, serve, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        log = ""
        while "listening on" not in log:
            log += next(process.stderr)
        doors = {"FIX": "FIX clients on", "jsonl": "listening on"}
        yield {door: int(re.search(rf"{doors[door]} \S+:(\d+)", log)[1]) for door in doors}


def exchange(port, stream):
    """The seconds taken, and the answers."""
    with socket.create_connection(("127.0.0.1", port)) as link, tempfile.TemporaryFile() as answers:

        def send():
            link.sendall(stream)
            link.shutdown(socket.SHUT_WR)

        start, sender, room = time.perf_counter(), threading.Thread(target=send), bytearray(1 << 20)
        sender.start()
        while size := link.recv_into(room):
            answers.write(memoryview(room)[:size])
        taken = time.perf_counter() - start
        sender.join()
        answers.seek(0)
        return taken, answers.read()


def measure(scratch):
    day = list(records(scratch))
    lines = "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in day).encode()
    requests = list(as_fix(day))
    del day
    (scratch / "day").write_bytes(lines)
    turns = []
    for _ in range(ROUNDS):
        stream = fix_stream(requests)
        with server(scratch) as ports:
            fix, reports = exchange(ports["FIX"], stream)
        with server(scratch) as ports:
            bare, events = exchange(ports["jsonl"], lines)
        with server(scratch) as ports:
            sent = seconds(command("send", scratch / "day", "--to", f":{ports['jsonl']}"))
        turns.append((fix, sent, bare))
        assert reports.count(b"\x0111=") >= ORDERS, reports[-300:]
        assert 0.9 < reports.count(b"\x01150=F") / 2 / events.count(b'"maker"') < 1.1
    times = [statistics.median(each) for each in zip(*turns, strict=True)]
    rows = [
        [client, f"{ORDERS / taken:,.0f}", f"{taken / times[0]:.2f}"]
        for client, taken in zip(["FIX", "`jsonl`, `send`", "`jsonl`, bare"], times, strict=True)
    ]
    table([f"{ORDERS:,} commands", "commands/s", "FIX's rate, to this"], rows)
