"""usage: feed_runners.py NAME FILE    Prints the CPU seconds that one contender's work takes.

Imports and compilation are left out. Each prints its last bid too, to show that it did the work.
"""

import sys
import time
from contextlib import contextmanager

SYMBOL = "AAA"
END_OF_DATA = 1  # from hftbacktest
STEP_NS = 1_000_000  # one record of the generated stream


@contextmanager
def timed():
    started = time.process_time()
    yield
    print(time.process_time() - started)


def replay_stepped(path):
    from shardmarket import Replay

    replay = Replay(path)
    with timed():
        for _ in replay.every(STEP_NS):
            bid = replay.bid(SYMBOL)
    return bid


def replay_bulk(path):
    from shardmarket import Replay

    replay = Replay(path)
    replay.buy(SYMBOL, 1, "0.01", time=replay.next_time)  # so that every record meets the overlay
    with timed():
        replay.advance()
    return replay.bid(SYMBOL)


def replay_books(path):
    from shardmarket import Replay

    with timed():
        replay = Replay(path)
        replay.advance()
    return replay.bid(SYMBOL)


def _restate_partial_cancels(records):
    """hftbacktest's cancel takes the whole order."""
    sizes = {}
    columns = (records[name].tolist() for name in ("action", "id", "size"))
    for at, (action, id, size) in enumerate(zip(*columns, strict=True)):
        if action in (b"A", b"M"):
            sizes[id] = size
        elif action == b"C" and (left := sizes.pop(id) - size):
            records["action"][at], records["size"][at], sizes[id] = b"M", left, left


def _hftbacktest_events(path):
    import hftbacktest as hft
    import numpy as np

    layout = "16V,<u8,<i8,<u4,u1,u1,S1,S1,<i8,8V"
    with open(path, "rb") as file:
        file.seek(8 + int.from_bytes(file.read(8)[4:], "little"))
        records = np.fromfile(file, layout)
    records.dtype.names = "head id price size flags channel action side time rest".split()
    records = records[~np.isin(records["action"], [b"R", b"N"])]
    _restate_partial_cancels(records)
    kinds = {
        b"A": hft.ADD_ORDER_EVENT,
        b"C": hft.CANCEL_ORDER_EVENT,
        b"M": hft.MODIFY_ORDER_EVENT,
        b"T": hft.TRADE_EVENT,
        b"F": hft.FILL_EVENT,
    }
    events = np.zeros(len(records), hft.event_dtype)
    for action, kind in kinds.items():
        events["ev"][records["action"] == action] = kind | hft.EXCH_EVENT | hft.LOCAL_EVENT
    for side, bit in (b"B", hft.BUY_EVENT), (b"A", hft.SELL_EVENT):
        events["ev"][records["side"] == side] |= bit
    events["exch_ts"], events["local_ts"] = records["time"], records["time"] + 1
    events["px"], events["qty"] = records["price"] / 1e9, records["size"]
    events["order_id"] = records["id"]
    return events


def _hftbacktest(path):
    """Its events are converted and in memory before the clock starts."""
    import hftbacktest as hft

    events = _hftbacktest_events(path)
    asset = hft.BacktestAsset().data(events).linear_asset(1.0).constant_order_latency(0, 0)
    asset = asset.l3_fifo_queue_model().no_partial_fill_exchange().tick_size(0.01).lot_size(1)
    backtest = hft.HashMapMarketDepthBacktest([asset])
    backtest.elapse(STEP_NS)
    assert backtest.depth(0).best_bid is not None  # compiles the calls
    return backtest, events


def hftbacktest_stepped(path):
    backtest, _events = _hftbacktest(path)
    depth = backtest.depth(0)
    with timed():
        while backtest.elapse(STEP_NS) == 0:
            _ = depth.best_bid
    return depth.best_bid


def hftbacktest_bulk(path):
    backtest, _events = _hftbacktest(path)
    with timed():
        assert backtest.elapse(10**15) == END_OF_DATA
    return backtest.depth(0).best_bid


def itch_book(path):
    import datetime

    import itch_book

    with timed():
        feed = itch_book.open(path, date=datetime.date(2026, 1, 5))
        for _ in feed.batches(tables=("trades",)):
            pass


def _without_direct_listings(path):
    """MeatPy 0.5 stops at a message of type O."""
    with open(path, "rb") as source, open(path + ".meatpy", "wb") as copy:
        while prefix := source.read(2):
            if not (message := source.read(prefix[1])).startswith(b"O"):
                copy.write(prefix + message)
    return copy.name


def meatpy(path):
    """It builds one symbol's book in a pass."""
    import datetime

    from meatpy.itch50 import ITCH50MarketProcessor, ITCH50MessageReader

    path = _without_direct_listings(path)
    processor = ITCH50MarketProcessor(SYMBOL, datetime.datetime(2026, 1, 5))
    with timed(), ITCH50MessageReader(path) as reader:
        for message in reader:
            processor.process_message(message)
    return processor.current_lob.bid_levels[0].price / 10_000


if __name__ == "__main__":
    print(round(globals()[sys.argv[1]](sys.argv[2]) or 0, 4))
