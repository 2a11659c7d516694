"""Builds books from FIX market data, as a client would, and minds that each update makes sense."""

from decimal import Decimal


def subscription(id, *symbols, kind=1, depth=0, types="012", more="265=1"):
    """The fields of a MarketDataRequest. A symbol may have further fields after it."""
    fields = [f"262={id} 263={kind} 264={depth}", more, f"267={len(types)}"]
    fields += [f"269={type}" for type in types]
    fields += [f"146={len(symbols)}", *(f"55={symbol}" for symbol in symbols)]
    return " ".join(filter(None, fields))


class Books:
    """Of one subscription."""

    def __init__(self):
        self.sides = {}  # by symbol: the bids' sizes by price, and the offers'
        self.trades = {}

    def take(self, *messages):
        for message in messages:
            assert message[35] in "WX", message
            if message[35] == "W":
                self.sides[message[55]] = {}, {}
                self.trades.setdefault(message[55], [])
            for entry in message.entries:
                self._apply(entry.get(55) or message[55], entry.get(279, "0"), entry)
        return self

    def depth(self, symbol):
        """The bids and the offers, best first."""
        bids, offers = self.sides[symbol]
        return sorted(bids.items(), reverse=True), sorted(offers.items())

    def _apply(self, symbol, action, entry):
        price = Decimal(entry[270])
        if entry[269] == "2":
            self.trades[symbol].append((price, Decimal(entry[271])))
            return
        sizes = self.sides[symbol][int(entry[269])]
        assert (price in sizes) == (action != "0"), entry
        if action == "2":
            del sizes[price]
        else:
            assert sizes.get(price) != Decimal(entry[271]) > 0, entry
            sizes[price] = Decimal(entry[271])
