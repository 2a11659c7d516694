"""Processes are killed at seeded random points while several clients trade.

FAULT_ROUNDS sets the number of rounds; `make test-long` runs 200.
"""

import json
import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from support import cases
from support.product import eventually, output, workers

from shardmarket import Client

CLIENTS = 3
COMMANDS = 400


def commands_of(name, rng):
    """Every client keeps the market's time, so that a clean run can accept the same commands."""
    return [cases.native_command(rng, 0) | {"client": name} for _ in range(COMMANDS)]


def trade(client, commands, rng, progress):
    events = []
    for command in commands:
        client.send(command)
        progress.append(1)
        if rng.random() < 0.1:
            events += client.wait()
            time.sleep(rng.random() / 200)
    return events + client.wait()


def strike(server, rng):
    crew = eventually(lambda: workers(server.process.pid))
    victim = rng.choice(["gateway", "everything", "reporter", "shard"])
    shards = [name for name in crew if name != "reporter"] or ["reporter"]
    names = {"gateway": [], "everything": crew, "shard": [rng.choice(shards)]}.get(victim, [victim])
    for pid in filter(None, map(crew.get, names)):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    if victim in ("gateway", "everything"):
        server.kill()
        server.start("--shards", rng.randint(1, 3))


def concerns(event, name):
    return name in (event.get("client"), event.get("buyer"), event.get("seller"))


@pytest.mark.parametrize("seed", range(int(os.environ.get("FAULT_ROUNDS", 6))))
def test_nothing_answered_is_lost_or_doubled(serve, seed):
    rng, progress = random.Random(seed), []
    server = serve("--shards", 2, "--snapshot-every", rng.choice([150, 700, 10**6]))
    scripts = {f"c{number}": commands_of(f"c{number}", rng) for number in range(CLIENTS)}
    clients = {name: Client(server.address, timeout=60) for name in scripts}
    with ThreadPoolExecutor(CLIENTS) as pool:
        trading = {
            name: pool.submit(
                trade, clients[name], scripts[name], random.Random(rng.random()), progress
            )
            for name in scripts
        }
        for point in sorted(rng.sample(range(CLIENTS * COMMANDS), 3)):
            eventually(
                lambda point=point: (
                    len(progress) >= point
                    or any(t.done() and t.exception() for t in trading.values())
                )
            )
            strike(server, rng)
        heard = {name: future.result() for name, future in trading.items()}
    for name, client in clients.items():  # a last blank line fetches the fills that others caused
        with client:
            heard[name] += client.request("")
    report = server.stop()

    replayed = output("replay", server.folder, "--totals")
    events = [json.loads(line) for line in replayed.splitlines()[:-5]]
    for name in scripts:
        assert heard[name] == [event for event in events if concerns(event, name)]

    # Each command's first event names its client, which gives the order that they were taken in.
    senders = {
        e["seq"]: e["client"] for e in reversed(events) if e["type"] not in ("expired", "trade")
    }
    unsent = {name: iter(script) for name, script in scripts.items()}
    assert sorted(senders) == list(range(CLIENTS * COMMANDS))
    in_order = "".join(json.dumps(next(unsent[senders[seq]])) + "\n" for seq in sorted(senders))
    assert output("run", "--totals", input=in_order) == replayed and replayed.endswith(report)
