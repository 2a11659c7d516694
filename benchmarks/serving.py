"""The server's rate beside `run`'s, and its round trips beside a bare echo's."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager

import zmq

from benchmarks.tools import SHARDMARKET, command, generated, seconds, table

COMMANDS = int(os.environ.get("SERVING_COMMANDS", 5_000_000))  # enough to include a snapshot
OFFERED_RATE = 1000
TRIPS = 3000
ROUNDS = 5


def started(stack, arguments, **pipes):
    process = stack.enter_context(subprocess.Popen(arguments, text=True, **pipes))
    stack.callback(process.terminate)
    return process


@contextmanager
def server(scratch, *flags, program=SHARDMARKET):
    """Yields the TCP and the ZeroMQ address."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(dir=scratch))
        serve = [program, "serve", "--data", folder, "--listen", ":0", "--zmq", ":0", *flags]
        process = started(stack, serve, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        _, zeromq, tcp = (next(process.stderr).split() for _ in range(3))
        yield tcp[2], zeromq[3]


@contextmanager
def echo(scratch):
    with ExitStack() as stack:
        sockets = stack.enter_context(tempfile.TemporaryDirectory())
        shard, reporter, gateway = (f"ipc://{sockets}/{name}" for name in "srg")
        script = [sys.executable, "-m", "benchmarks.echo"]
        started(stack, [*script, "relay", shard, reporter])
        started(stack, [*script, "relay", reporter, gateway])
        acceptor = started(
            stack, [*script, "gateway", gateway, shard, scratch / "echo"], stdout=subprocess.PIPE
        )
        yield f"127.0.0.1:{next(acceptor.stdout).strip()}"


def round_trips(address):
    """Sends on a fixed schedule whether or not answers have come. Each command has one answer."""
    place = b'{"op":"new","symbol":"X","id":1,"side":"buy","qty":5,"price":"10.5"}\n'
    cancel = b'{"op":"cancel","symbol":"X","id":1}\n'
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.connect(f"tcp://{address}")
        dealer.send(cancel)
        dealer.recv()
        start, sent, trips = time.perf_counter(), [], []
        while len(trips) < TRIPS:
            if len(sent) < TRIPS and time.perf_counter() >= start + len(sent) / OFFERED_RATE:
                sent.append(time.perf_counter())
                dealer.send(place if len(sent) % 2 else cancel)
            elif dealer.poll(1):
                answered = dealer.recv().count(b"\n")
                trips += [
                    time.perf_counter() - at for at in sent[len(trips) : len(trips) + answered]
                ]
    cuts = statistics.quantiles(trips, n=100)
    return cuts[49], cuts[98]


def measure(scratch):
    rows = []
    for format, flags in ("jsonl", []), ("day", ["-v"]), ("cross", []):
        commands, turns = generated(scratch, COMMANDS, "--format", format), []
        for _ in range(3):
            with server(scratch, "--format", format) as (address, _):
                served = seconds(command("send", commands, "--to", address))
            turns.append((served, seconds(command("run", commands, *flags))))
        served, run = map(statistics.median, zip(*turns, strict=True))
        rows.append([format, f"{COMMANDS / served:,.0f}", f"{run / served:.2f}"])
    table([f"`send`, {COMMANDS:,} commands", "commands/s", "rate, to `run`"], rows)

    with echo(scratch) as bare, server(scratch) as (_, ours):
        turns = [(*round_trips(bare), *round_trips(ours)) for _ in range(ROUNDS)]
    echo_p50, echo_p99, p50, p99 = map(statistics.median, zip(*turns, strict=True))
    rows = [
        ["bare echo", f"{echo_p50 * 1000:.2f} ms", f"{echo_p99 * 1000:.2f} ms"],
        ["`serve`", f"{p50 * 1000:.2f} ms", f"{p99 * 1000:.2f} ms"],
        ["ratio", f"{p50 / echo_p50:.2f}", f"{p99 / echo_p99:.2f}"],
    ]
    table([f"round trip at {OFFERED_RATE:,} a second", "p50", "p99"], rows)
