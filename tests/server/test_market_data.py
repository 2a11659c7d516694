"""Market data, and subscribers that come late, fall behind or lose the server."""

import asyncio
import json
import random

import zmq
from support import cases
from support.model import Model
from support.product import eventually
from support.served import new

from shardmarket import Client, Subscriber
from shardmarket.cli.view import MarketView


def test_messages_are_numbered_by_symbol_and_name_nobody(serve):
    server = serve()
    with zmq.Context() as context, context.socket(zmq.SUB) as sub, Client(server.address) as client:
        sub.rcvtimeo = 60_000
        sub.subscribe(b"X\n")
        sub.subscribe(b"\n")
        sub.connect(f"tcp://{server.said('market data on')}")
        sub.recv_multipart()  # a heartbeat: we have joined
        for order in new(1, "sell", 5, "10"), new(1, "buy", 1, "1", "XY"), new(2, "buy", 2):
            client.request(order | {"client": "secret"})
        bodies = []
        while len(bodies) < 2:
            topic, body = sub.recv_multipart()
            bodies += [body] * (topic != b"\n")
    first, second = map(json.loads, bodies)
    assert (first["seq"], first["asks"], second["seq"], second["asks"]) == (
        1,
        [["10", 5]],
        2,
        [["10", 3]],
    )
    assert second["trades"] == [{"number": 1, "time": 0, "price": "10", "qty": 2, "side": "buy"}]
    assert b"secret" not in b"".join(bodies)


def test_a_late_subscriber_follows_the_books_across_a_restart(serve):
    server, rng, model = serve("--shards", 2, "--snapshot-every", 200), random.Random(1), Model()
    trades, seen = [], []

    def is_current():
        seen.extend(
            (t.price, t.qty) for u in subscriber.poll(0.1) if u.symbol == "A" for t in u.trades
        )
        books = {symbol: update.depth for symbol, update in subscriber.latest.items()}
        return books == {s: (model.depth(s, "buy"), model.depth(s, "sell")) for s in ("A", "AA")}

    with Client(server.address) as client, Subscriber(server.address, ["A", "AA"]) as subscriber:
        for seq in range(900):
            command = cases.native_command(rng, 5)
            events = cases.obey(model, command, seq, 0)
            trades += [
                (e["price"], e["qty"]) for e in events if (e["type"], e["symbol"]) == ("trade", "A")
            ]
            client.send(command)
            if seq % 300 == 299:
                client.wait()
                eventually(is_current)
            if seq == 700:
                server.kill()
                server.start()
        eventually(lambda: is_current() and len(seen) == len(trades))
    assert seen == trades and subscriber.latest["A"].volume == sum(qty for _, qty in trades)


def test_a_subscriber_recovers_a_lost_last_message(serve):
    server = serve()
    with Client(server.address) as client, Subscriber(server.address) as subscriber:
        client.request(new(1, "sell", 500, "10"))
        eventually(lambda: subscriber.poll(0.1) is not None and subscriber.commands)
        client.send_all(new(id, "buy", 1) for id in range(2, 152))
        client.wait()
        socket = subscriber._socket  # lose the messages, as PUB does for a slow reader
        while b'"volume":150' not in socket.recv_multipart()[1]:
            pass
        (update,) = eventually(subscriber.poll)
    assert update.depth.asks == [(10, 350)]
    assert (update.missed, len(update.trades), update.volume) == (50, 100, 150)


def test_the_live_view_joins_mid_day_and_survives_a_restart(serve):
    server = serve()
    client = Client(server.address)
    client.send_all([new(1, "sell", 500, "10.5", "[b]A"), new(2, "buy", 77, None, "[b]A")])
    client.request(new(1, "buy", 33, "7.25", "zed"))

    async def watch():
        view = MarketView(Subscriber(server.address), server.address)

        async def shows(*texts):
            for _ in range(600):
                await pilot.pause(0.1)
                screen = view.export_screenshot(simplify=True).replace("&#160;", " ")
                if all(text in screen for text in texts):
                    return
            raise AssertionError(f"{texts} never showed")

        async with view.run_test(size=(80, 24)) as pilot:
            await shows("Depth of [b]A", "10.50", "423", "77", "live", "3 commands")
            await pilot.press("down")
            await shows("Depth of zed", "7.25")
            server.kill()
            await shows("waiting for the server")
            server.start()
            client.request(new(2, "buy", 44, "7.75", "zed"))
            await shows("7.75", "44", "live")

    with client:
        asyncio.run(watch())
