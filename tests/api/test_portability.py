"""What runs in the caller's process needs nothing that only Unix has."""

import subprocess
import sys

from support.product import EXAMPLES

SCRIPT = """
import os, signal, subprocess, sys
import pandas
del os.fork, signal.SIGHUP
subprocess.Popen.__init__ = None  # a child would have them all
sys.modules.update(fcntl=None, resource=None)
from shardmarket import Market, Replay, match

market = Market()
market.sell("X", 5, 10), market.buy("X", 2), market.save("saved")
print(Market.load("saved").totals().shares)
orders = pandas.DataFrame({"side": ["sell", "buy"], "qty": [5, 3], "price": 10})
print(match(orders, shards=2).bars.volume.sum(), match(sys.argv[1]).totals.shares)
replay = Replay(sys.argv[2])
replay.advance()
print(replay.bid("ACME") < replay.ask("ACME"))
"""


def test_market_match_and_replay_run_without_what_windows_lacks(tmp_path):
    files = EXAMPLES / "day.txt", EXAMPLES / "ACME_2026-01-05_message.csv"
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT, *files], cwd=tmp_path)
    assert printed.split() == [b"2", b"3", b"262", b"True"]
