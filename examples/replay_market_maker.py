"""A market maker quotes inside a venue's history, and its P&L is charted.

Run it: python examples/replay_market_maker.py [CHART.png]    It needs matplotlib and pandas.
The history is made up, and its takers know far less than real ones, so the profit comes easily.
Give `make_markets` a vendor's file and symbol to try a real one.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from shardmarket import Replay

QUOTE_SIZE = 100
MOST_SHARES = 300


def make_history(path: Path) -> None:
    flags = "--format itch --symbols 1 --orders 90000 --per-tick 50".split()
    with path.open("wb") as file:
        command = [sys.executable, "-m", "shardmarket", "generate", *flags]
        subprocess.run(command, stdout=file, check=True)


def keep_quote(replay: Replay, symbol: str, side: str, price: float | None, id: int) -> int:
    """Leave an order that is at the price, since a new one would lose its place in the queue."""
    order = replay.order(symbol, id)
    if order and float(order.price) == price:
        return id
    if order:
        replay.cancel(symbol, id)
    place = replay.buy if side == "buy" else replay.sell
    return place(symbol, QUOTE_SIZE, price, post_only=True) if price else 0


def make_markets(path: Path, symbol: str) -> tuple[Replay, pd.DataFrame]:
    """Join the best bid and ask, but not on a side that would make the position too large."""
    replay = Replay(path, latency="500us", maker_rate="-0.00001")
    buy_id = sell_id = 0
    samples = []
    for _ in replay.every("100ms"):
        position = replay.position(symbol)
        bid = replay.bid(symbol) if position + QUOTE_SIZE <= MOST_SHARES else None
        ask = replay.ask(symbol) if position - QUOTE_SIZE >= -MOST_SHARES else None
        buy_id = keep_quote(replay, symbol, "buy", bid, buy_id)
        sell_id = keep_quote(replay, symbol, "sell", ask, sell_id)
        samples.append((replay.time, replay.mid(symbol), position, float(replay.pnl())))
    day = pd.DataFrame(samples, columns=["time", "Midpoint, $", "Position, shares", "P&L, $"])
    return replay, day.set_index(pd.to_datetime(day.pop("time")))


def draw(day: pd.DataFrame, path: str) -> None:
    figure, panels = plt.subplots(3, sharex=True, figsize=(9, 6), height_ratios=[2, 1, 1])
    for panel, name in zip(panels, ["P&L, $", "Position, shares", "Midpoint, $"], strict=True):
        panel.plot(day.index, day[name], drawstyle="steps-post", linewidth=0.8)
        panel.set_ylabel(name)
        panel.ticklabel_format(axis="y", useOffset=False)
        panel.grid(alpha=0.3)
    panels[0].set_title("A market maker in a made-up half hour")
    panels[-1].xaxis.set_major_formatter(plt.matplotlib.dates.DateFormatter("%H:%M"))
    figure.align_ylabels()
    figure.tight_layout()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    chart = sys.argv[1] if len(sys.argv) > 1 else "pnl.png"
    with tempfile.TemporaryDirectory() as folder:
        make_history(Path(folder, "day.itch"))
        replay, day = make_markets(Path(folder, "day.itch"), "AAA")
    draw(day, chart)
    print(f"{len(replay.fills())} fills leave {replay.position('AAA')} shares")
    print(f"P&L is ${replay.pnl():.2f}, charted in {chart}")
