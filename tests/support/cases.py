"""For each format: a random input, and what the naive model says must come out of it."""

import json
import struct
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from support.model import Model, Order

SYMBOLS = ["A", "AA", "B2", "Zed", "aapl", "LONGNAME"]
CLIENTS = ["al", "Bo", "carol_the_third", "Zoë", "d"]
SIDES = ["buy", "sell"]


class Case(NamedTuple):
    input: bytes
    flags: list
    stdout: str = ""
    files: dict = {}


def _text(lines):
    return "".join(f"{line}\n" for line in lines)


def _shortest(price):
    return f"{price.normalize():f}"


def _trades(events):
    return [event for event in events if event["type"] == "trade"]


def day(rng, count):
    model, lines, out, orders, trades, now = Model(), [], [], [], [], 0
    spread = rng.choice([3, 300])

    def end_time():
        for symbol in sorted({trade["symbol"] for trade in trades}):
            prices = sorted(trade["price"] for trade in trades if trade["symbol"] == symbol)
            median = (prices[len(prices) // 2] + prices[(len(prices) - 1) // 2]) // 2
            out.append(f"Median match price of {symbol} at time {now} is ${median}")
        for symbol in sorted({order.symbol for _, order in orders}):
            bid, ask = model.best(symbol, "buy"), model.best(symbol, "sell")
            shown = f"${(bid + ask) // 2}" if bid and ask else "undefined"
            out.append(f"Midpoint of {symbol} at time {now} is {shown}")

    for seq in range(count):
        if rng.random() < 0.15:
            end_time()
            now += rng.choice([1, 1, 2, 70, 5000, 10**9])
            model.expire(now)
        life = rng.choice([-1, -1, 0, 1, 3, 64, 4100, 10**10])
        price, qty = 1000 + rng.randint(-spread, spread), rng.randint(1, 30)
        order = Order(rng.choice(SYMBOLS), seq, rng.choice(SIDES), qty, price, rng.choice(CLIENTS))
        order.tif, order.rank = "gtc" if life else "ioc", seq
        order.expires = now + life if life > 0 else None
        side = order.side.upper()
        lines.append(f"{now} {order.client} {side} {order.symbol} ${price} #{qty} {life}")
        orders.append((now, order))
        for t in _trades(model.new(order)):
            trades.append(t)
            bought = f"{t['buyer']} purchased {t['qty']} shares of {t['symbol']}"
            out.append(f"{bought} from {t['seller']} for ${t['price']}/share")
    end_time()
    out += _end_of_day(trades, orders)
    return Case(_text(lines).encode(), ["-vmpt", "-gAA", "-gNONE", "-gZed"], _text(out))


def _end_of_day(trades, orders):
    values = [trade["price"] * trade["qty"] for trade in trades]
    yield "---End of Day---"
    yield f"Commission Earnings: ${sum(value // 100 * 2 for value in values)}"
    yield f"Total Amount of Money Transferred: ${sum(values)}"
    yield f"Number of Completed Trades: {len(trades)}"
    yield f"Number of Shares Traded: {sum(trade['qty'] for trade in trades)}"
    for client in sorted({order.client for _, order in orders}, key=str.encode):
        bought, sold = ([t for t in trades if t[role] == client] for role in ("buyer", "seller"))
        net = sum(t["price"] * t["qty"] for t in sold) - sum(t["price"] * t["qty"] for t in bought)
        shares = [sum(trade["qty"] for trade in some) for some in (bought, sold)]
        yield f"{client} bought {shares[0]} and sold {shares[1]} for a net transfer of ${net}"
    for symbol in ("AA", "NONE", "Zed"):
        own = [(time, order) for time, order in orders if order.symbol == symbol]
        pairs = [
            (sell.price - buy.price, sell.id, buy.id, first, second)
            for first, sell in own
            for second, buy in own
            if (sell.side, buy.side) == ("sell", "buy") and sell.id < buy.id
        ]
        first, second = min(pairs)[3:] if pairs else (-1, -1)
        yield f"Time travelers would buy {symbol} at time: {first} and sell it at time: {second}"


def cross(rng, count):
    model, lines, out, used = Model(), [], [], {}
    for seq in range(count):
        kind, id = rng.random(), rng.randint(1, 2 * count)
        if kind < 0.03:
            lines.append("P")
            for symbol in sorted(SYMBOLS):
                for o in model.queue(symbol, "sell")[::-1] + model.queue(symbol, "buy"):
                    out.append(f"P {o.id} {symbol} {o.side[0].upper()} {o.qty} {o.price:.5f}")
        elif kind < 0.3:
            id = rng.choice([id, *used])
            lines.append(f"X {id}")
            (event,) = model.cancel(used.get(id), id)
            canceled = event["type"] == "canceled"
            out.append(f"X {id}" if canceled else f"E {id} No resting order has this id")
        else:
            price = Decimal(rng.randint(995, 1005)) / 100
            order = Order(rng.choice(SYMBOLS), id, rng.choice(SIDES), rng.randint(1, 30), price)
            lines.append(f"O {id} {order.symbol} {order.side[0].upper()} {order.qty} {price}")
            if id in used:
                out.append(f"E {id} Duplicate order id")
                continue
            used[id], order.rank = order.symbol, seq
            for t in _trades(model.new(order)):
                fill = f"{t['symbol']} {t['qty']} {t['price']:.5f}"
                out += [f"F {t['taker']} {fill}", f"F {t['maker']} {fill}"]
    return Case(_text(lines).encode(), [], _text(out))


def inet(rng, count):
    model, lines, out = Model(), [], []
    for seq in range(count):
        symbol, side, id = rng.choice(SYMBOLS[:3]), rng.choice(SIDES), rng.randint(1, 40)
        qty, price = rng.randint(1, 30), 550000 + 100 * rng.randint(-2, 2)
        resting = model.find(symbol, side, id)  # the side stands in as the client
        cancels = resting or rng.random() < 0.1
        line = f"I,{symbol},{'C' if cancels else 'A'},{side[0].upper()},{qty},{price},{id}"
        time = rng.choice([seq, rng.randrange(count)])
        lines.append(line if time == seq else f"{line} @ {time}")
        if resting:
            out.append(f"{seq},CANCEL_{side.upper()},{id},{resting.price},{min(qty, resting.qty)}")
            resting.qty -= qty
            model.resting = [order for order in model.resting if order.qty > 0]
        elif not cancels:
            order = Order(symbol, id, side, qty, price, client=side, rank=(time, seq))
            for t in _trades(model.new(order)):
                out.append(f"{seq},EXECUTE,{t['maker']},{t['price']},{t['qty']}")
            if order.qty:
                out.append(f"{seq},BOOKED_{side.upper()},{id},{price},{order.qty}")
    for symbol in sorted(SYMBOLS):
        for o in model.queue(symbol, "buy") + model.queue(symbol, "sell"):
            out.append(f"I,{symbol},A,{o.side[0].upper()},{o.qty},{o.price},{o.id} @ {o.rank[0]}")
    return Case(_text(lines).encode(), ["--csv", "--book"], _text(out))


def lua(rng, count):
    model, calls, out, quotes = Model(), [], [], {}
    for seq in range(count):
        price = Decimal(rng.randint(990, 1010)) / 100
        order = Order(
            rng.choice(["U", "Salt Works", "end"]), seq, rng.choice(SIDES), rng.randint(1, 30)
        )
        order.price, order.client, order.rank = price, rng.choice(CLIENTS), seq
        names = (
            ("BuyOrder", "bid", "buyer")
            if order.side == "buy"
            else ("SellOrder", "quote", "seller")
        )
        fields = [f'security = "{order.symbol}"', f"{names[1]} = {price}", f"amt = {order.qty}"]
        fields.append(f"{names[2]} = '{order.client}'")
        rng.shuffle(fields)
        table = "{" + rng.choice([", ", ",\n  ", "; -- note\n", " --[[a\nb]],"]).join(fields) + "}"
        calls.append(names[0] + rng.choice([table, f"({table})", f" {table};"]))
        quotes[seq] = price
        for t in _trades(model.new(order)):
            sale = _shortest(quotes[t["taker"] if order.side == "sell" else t["maker"]])
            what = f'security = "{t["symbol"]}", sale_price = {sale}, amt = {t["qty"]}'
            out.append(f'{{{what}, buyer = "{t["buyer"]}", seller = "{t["seller"]}"}}')
    return Case(_text(calls).encode(), [], _text(out))


def _follow(model, letter, order):
    """Apply a feed message, whose fields are in `order`."""
    resting = model.find(order.symbol, "", order.id)
    if letter == "A":
        model.resting = [o for o in model.resting if o is not resting] + [order]
    elif resting and letter == "R":
        resting.qty, resting.price, resting.rank = order.qty, order.price, order.rank
    elif resting:
        resting.qty -= resting.qty if letter == "X" else order.qty
    model.resting = [o for o in model.resting if o.qty > 0]


def feed(rng, count, binary=False):
    model, data, counts, files = Model(), b"", defaultdict(int), defaultdict(str)
    for seq in range(count):
        letter, price = rng.choice("AAAXTCR"), Decimal(rng.randint(990, 1010)) / 100
        symbol, id, qty = rng.choice(SYMBOLS[:5]), rng.randint(1, 20), rng.randint(1, 30)
        order = Order(symbol, id, rng.choice(SIDES), qty, price, rank=seq)
        fields = [("c", letter), ("I", id), ("c", order.side[0].upper()), ("4s", symbol)]
        fields += [("I", qty), ("d", float(price))]
        kept = {"A": "012345", "X": "013", "R": "01345"}.get(letter, "0134")
        codes, values = zip(*(fields[int(at)] for at in kept), strict=True)
        packable = [value.encode() if isinstance(value, str) else value for value in values]
        packed = struct.pack("<" + "".join(codes), *packable)
        data += packed if binary else " ".join(map(str, values)).encode() + b"\n"
        _follow(model, letter, order)
        counts[symbol] += 1
        if counts[symbol] % 3 == 0:
            ask, bid = (model.best(symbol, side) or 0 for side in ("sell", "buy"))
            files[f"iq.{symbol}.txt"] += f"{ask:.6f} {bid:.6f}\n"
    for symbol in counts:
        book = model.queue(symbol, "buy") + model.queue(symbol, "sell")
        lines = (f"{o.id} {o.side[0].upper()} {o.qty} {o.price:.6f}" for o in book)
        files[f"ob.{symbol}.txt"] = _text(lines)
    return Case(data, ["--all-symbols", "-n", "3"], files=dict(files))


def binary_feed(rng, count):
    return feed(rng, count, binary=True)


def lobster(rng, count):
    model, lines, out = Model(), [], []
    for seq in range(count):
        kind, side = rng.choice([1, 1, 1, 2, 3, 4, 5, 6, 7]), rng.choice(SIDES)
        order = Order("S", rng.randint(1, 20), side, rng.randint(1, 30), 100 * rng.randint(95, 105))
        price = -1 if kind == 7 else order.price
        direction = 1 if side == "buy" else -1
        lines.append(
            f"{34200 + seq // 7}.{seq % 7}5,{kind},{order.id},{order.qty},{price},{direction}"
        )
        if kind <= 4:
            _follow(model, "ACXT"[kind - 1], order)
        asks = model.depth("S", "sell") + [(9999999999, 0)] * 3
        bids = model.depth("S", "buy") + [(-9999999999, 0)] * 3
        out.append(",".join(str(cell) for level in range(3) for cell in asks[level] + bids[level]))
    return Case(_text(lines).encode(), ["--levels", "3"], _text(out))


def native_command(rng, now):
    command = {"op": rng.choice(["new"] * 4 + ["cancel", "modify", "modify"])}
    command |= {"symbol": rng.choice(SYMBOLS[:4]), "id": rng.randint(0, 12)}
    price = str(Decimal(rng.randint(996, 1004)) / 100)
    choices = {"client": (0.9, rng.choice(CLIENTS[2:]))}
    if command["op"] == "new":
        command |= {"side": rng.choice(SIDES), "qty": rng.randint(1, 30)}
        choices |= {
            "price": (0.93, price),
            "tif": (0.3, rng.choice(["gtc", "ioc", "fok"])),
            "expires": (0.4, max(0, now + rng.choice([-1, 0, 1, 2, 9, 100]))),
            "post_only": (0.15, rng.random() < 0.8),
            "stp": (0.3, rng.choice(["cancel_newest", "cancel_oldest", "cancel_both"])),
        }
    elif command["op"] == "modify":
        command |= rng.choice(
            [{"price": price}, {"qty": rng.randint(1, 30)}, {"price": price, "qty": 9}]
        )
    return command | {name: value for name, (odds, value) in choices.items() if rng.random() < odds}


def rules_command(rng, now):
    """Like `native_command`, with text ids and all of an exchange's rules."""

    def some(**choices):
        return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.5}

    prices = [str(Decimal(cents) / 100) for cents in range(996, 1005)]
    symbol, client, kind = rng.choice(SYMBOLS[:4]), rng.choice(CLIENTS[2:]), rng.randrange(100)
    if kind < 6:
        phases = ["open"] * 6 + ["call"] * 3 + ["halted", "closed"]
        return {"op": "phase", "phase": rng.choice(phases), **some(symbol=[symbol])}
    if kind < 8:
        terms = some(tick=["0.01", "0.02"], lot=[1, 1, 2], reference=prices, band=["0.003", "1%"])
        return {"op": "define", "symbol": symbol, **terms}
    if kind < 10:
        limits = some(max_qty=[25, 99], max_value=["250", "999"], max_position=[40, 300])
        return {"op": "limit", "client": client, **some(symbol=[symbol]), **limits}
    if kind < 12:
        op = rng.choice(["cancel_all", "orders"])
        return {"op": op, "client": client, **some(symbol=[symbol], side=SIDES)}
    if kind < 14:
        return {"op": rng.choice(["block"] + ["unblock"] * 5), "client": client}
    command = native_command(rng, now)
    command["id"] = f"text-{command['id']}" if command["id"] % 3 == 0 else command["id"]
    if command["op"] == "modify" and rng.random() < 0.2:
        command["post_only"] = True
    if command["op"] == "new":
        if "tif" not in command and rng.random() < 0.2:
            command["tif"] = "day"
        if rng.random() < 0.2 and not command.get("post_only"):
            command["stop"] = rng.choice(prices)
        if rng.random() < 0.25 and "price" in command and command.get("tif") not in ("ioc", "fok"):
            command["peak"] = rng.randint(1, 8)
    return command


def obey(model, command, seq, now):
    """The events of one jsonl command, with their `seq`."""
    op = command["op"]
    fields = {name: value for name, value in command.items() if name not in ("op", "time")}
    for name in {"price", "stop", "tick", "reference", "band", "max_value"} & set(fields):
        text = str(fields[name])
        fields[name] = Decimal(text.rstrip("%")) / (100 if text.endswith("%") else 1)
    events = model.expire(now)
    if op == "new":
        events += model.new(Order(**fields, entry=seq))
    elif op == "modify":
        events += model.modify(**fields, entry=seq)
    elif op == "cancel":
        events += model.cancel(**fields)
    else:
        named = {name: fields[name] for name in ("symbol", "client") if fields.get(name)}
        events += [{"type": "applied", "op": op, **named}, *getattr(model, op)(**fields)]
    return [{"seq": seq, **event} for event in events]


def jsonl(rng, count, make_command=native_command):
    model, lines, out, now = Model(), [], [], 0
    for seq in range(count):
        step = rng.choice([None, None, 0, 0, 0, 1, 3])
        now += step or 0
        command = make_command(rng, now) | ({} if step is None else {"time": now})
        lines.append(json.dumps(command, ensure_ascii=rng.random() < 0.5))
        for event in obey(model, command, seq, now):
            out.append(
                json.dumps(event, separators=(",", ":"), default=_shortest, ensure_ascii=False)
            )
    return Case(_text(lines).encode(), [], _text(out))


def rules(rng, count):
    return jsonl(rng, count, rules_command)


ALL = {make.__name__: make for make in (day, cross, inet, lua, feed, binary_feed, lobster, jsonl)}
