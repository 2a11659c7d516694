"""Runs a venue's capture, and gives what the exports say of it."""

import csv
from decimal import Decimal

from support.product import output, shardmarket


def generated(format, count, *flags):
    made = output("generate", "--format", format, "--orders", count, "--symbols", 5, *flags)
    return made.encode(errors="surrogateescape")


def exported(data, folder, *flags):
    """The result, each change of a symbol's three best levels, and the trades."""
    files = "--levels=3", "--export-depth=depth", "--export-trades=trades"
    result = shardmarket("run", *files, *flags, input=data, cwd=folder)
    depth, trades = (list(csv.DictReader((folder / name).open())) for name in ("depth", "trades"))
    changes = [(int(row["seq"]), row["symbol"], *map(_levels, [row] * 2, SIDES)) for row in depth]
    return result, changes, [(t["symbol"], Decimal(t["price"]), int(t["qty"])) for t in trades]


SIDES = "bid", "ask"


def _levels(row, side):
    cells = [(row[f"{side}_{n}"], row[f"{side}_qty_{n}"]) for n in (1, 2, 3)]
    return [(Decimal(price), int(qty)) for price, qty in cells if price]


class PlainBooks:
    """Orders by id, as lists of symbol, side, price and shares."""

    def __init__(self):
        self.orders, self.changes, self.trades, self._shown = {}, [], [], {}

    def note(self, seq, symbol):
        shown = [self._levels(symbol, side) for side in SIDES]
        if shown != self._shown.get(symbol, [[], []]):
            self.changes.append((seq, symbol, *shown))
        self._shown[symbol] = shown

    def _levels(self, symbol, side):
        levels = {}
        for order in self.orders.values():
            if order[:2] == [symbol, side] and order[3]:
                levels[order[2]] = levels.get(order[2], 0) + order[3]
        return sorted(levels.items(), reverse=side == "bid")[:3]
