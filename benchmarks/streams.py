"""`jsonl` as users' programs write it, beside the last release."""

import json
import random
import subprocess
import sys
import uuid

from benchmarks.tools import command, in_turns, last_release, table, written

COMMANDS = 1_000_000


def commands(count, symbol="ACME", clients=None, new_id=None):
    """On one symbol: half are new orders, and half cancel or modify a recent one."""
    rng, recent = random.Random(1), []
    for number in range(count):
        side = rng.choice(["buy", "sell"])
        behind = rng.randint(-2, 20)
        price = f"{(10_000 - behind if side == 'buy' else 10_000 + behind) / 100:.2f}"
        if rng.random() < 0.5 or not recent:
            named = {"symbol": symbol, "id": new_id(rng) if new_id else number}
            named |= {"client": rng.choice(clients)} if clients else {}
            command = {"op": "new", **named, "side": side, "price": price}
            command["qty"] = rng.randint(1, 100)
            recent.append(named)
        elif rng.random() < 0.7:
            command = {"op": "cancel", **recent.pop(-rng.randint(1, min(len(recent), 100)))}
        else:
            named = recent[-rng.randint(1, min(len(recent), 100))]
            command = {"op": "modify", **named, "qty": rng.randint(1, 100)}
        yield json.dumps(command) + "\n"


def with_long_names(count):
    clients = [f"trading-account-{number:04d}" for number in range(100)]

    def new_id(rng):
        return str(uuid.UUID(int=rng.getrandbits(128)))

    return commands(count, "ACME-INDUSTRIES-CORP", clients, new_id)


def measure(scratch):
    plain = written(scratch / "plain", commands(COMMANDS))
    runs = {
        "the last release": [last_release(), "run", plain],
        "now": command("run", plain),
        "now, with UUIDs and 20-letter names": command(
            "run", written(scratch / "long", with_long_names(COMMANDS))
        ),
    }
    if subprocess.check_output(runs["now"]) != subprocess.check_output(runs["the last release"]):
        sys.exit("the releases printed different events")
    times = in_turns(runs)
    rows = [
        (name, f"{COMMANDS / time:,.0f}", f"{times['the last release'] / time:.2f}")
        for name, time in times.items()
    ]
    table([f"{COMMANDS:,} commands", "commands/s", "rate, to the last release"], rows)
