"""Every field of a snapshot has a telling value in one of these markets, and must survive."""

from collections import defaultdict

import pytest
from simulator.machine import Machine
from simulator.reflection import every_field
from simulator.replica import Replica, restored_from
from simulator.twins import assert_same, probe
from simulator.whole_state import whole_state
from support.fix import FixClient
from support.served import new
from support.talk import Talk

from shardmarket.config.fix import FixSettings
from shardmarket.core.commands import NO_PRICE

LIKELY_DEFAULTS = {repr(x) for x in (None, False, True, -1, 0, 1, NO_PRICE, "", b"", [])}
FAR_OFF = "2026-01-05T09:00:00.005"


def talk(machine, key, *lines):
    return Talk(machine, *lines, key_name=key.encode())


class FixTalk:
    def __init__(self, machine, name, version="4.4", logon=""):
        self._machine = machine
        self._encoder = FixClient(name, version, machine.clock.unix)
        self._line = machine.dial(name.encode(), host=machine.fix).line
        self.send("A", f"98=0 108=30 {logon}")

    def send(self, *arguments, **options):
        self._line.send_some(self._encoder.encode(*arguments, **options))
        self._machine.run()


def trade_on_the_first_day(machine):
    talk(machine, "ada", new(1, "sell", 3, "10")).crash()
    talk(machine, "bo", "@hello 1 yesterdays", "@digest", new(1, "buy", 3, "10")).crash()
    fay = FixTalk(machine, "fay")
    for name in "abcd":
        fay.send("D", f"11={name} 55=F 54=1 40=2 44=1 38=1 59=3")


def fill_the_books(machine):
    orders = [
        new(5, "sell", 600, "10", peak=1, time="2026-01-05T09:00:00"),
        new(6, "buy", 600, "10"),
        new(7, "sell", 5, "12"),
        new(8, "sell", 5, "8"),
        new(9, "buy", 10, "12"),
        new("text", "buy", 9, "7", peak=4, tif="day", stp="cancel_both", expires=FAR_OFF),
        new(10, "buy", 3, "31", stop="30", tif="ioc"),
        new(11, "sell", 9, "2", stop="3", peak=2),
    ]
    talk(machine, "bo", "@hello 1 has-said-bye", "@digest", *orders, "@bye").lines()


def leave_events_unread(machine):
    """One of ada's sessions inherits a trade and vouches for another. Too many wait for cy."""
    owner = talk(machine, "ada", "@hello 1 has-crashed", new(1, "sell", 9, "10", "Y"))
    heir = talk(machine, "ada", "@hello 1 is-the-heir cancel_on_disconnect", "@digest")
    heir.send(*[{"op": "orders"}] * 9).send(new(2, "buy", 1, "10", "Y", time="2026-01-05T09:00:00"))
    heir.send("@read 18")
    owner.crash()
    stops = [new(id, "sell", 1, "9", "Y", stop="9") for id in range(2)]
    resting = [new(id, "buy", 1, "9", "Y") for id in range(2, 6)]
    talk(machine, "cy", *resting, *stops).crash()
    talk(machine, "bo", new(1, "buy", 2, "10", "Y"), *[new(2, "sell", 1, "9", "Y")] * 2)
    expelled = talk(machine, "bo", "@hello 1 was-dropped", "@digest", *[{"op": "orders"}] * 2)
    machine.server.acceptor.expel(expelled.wire, "a test")


def trade_over_fix(machine):
    fay = FixTalk(machine, "fay", logon="141=Y")
    bid = "55=F 54=1 40=2 44=10 15=USD"
    fay.send("D", f"11=d {bid} 38=10 59=1 1=an-account", header="115=firm")
    fay.send("G", f"11=e 41=d {bid} 38=12")
    fay.send("D", "11=f 55=F 54=2 40=2 44=3 38=1 15=EUR")
    gus = FixTalk(machine, "gus", "4.2")
    gus.send("D", "11=a 21=1 55=F 54=2 40=1 38=3 15=USD")
    for name in "bcde":
        gus.send("D", f"11={name} 21=1 55=F 54=1 40=2 44=1 38=1 59=3")
    gus.send("5")


RULES = [
    {"op": "define", "symbol": "X", "tick": "0.5", "lot": 3, "reference": "9", "band": "0.5"},
    {"op": "limit", "client": "ada", "max_qty": 20},
    {"op": "limit", "client": "bo", "symbol": "X", "max_value": "99", "max_position": 40},
    {"op": "block", "client": "ada"},
    {"op": "phase", "phase": "halted", "symbol": "X"},
    {"op": "phase", "phase": "call"},
]


def rich_market():
    machine = Machine(
        keys=["ada", "bo", "cy", "desk", "fay", "gus"],
        operators=("desk",),
        shards=2,
        max_waiting_bytes=6_000,
        fix=FixSettings(max_finished_ids=3),
    ).start()
    trade_on_the_first_day(machine)
    machine.kill()
    machine.roll()
    opening = machine.data_folder().read_opening()
    opening["reporter"]["cash_and_fills"]["notice"] = "as from an earlier release"
    machine.data_folder().write_opening(opening)
    machine.start()
    fill_the_books(machine)
    leave_events_unread(machine)
    trade_over_fix(machine)
    rules = [rule | {"client": "dee"} if rule["op"] == "block" else rule for rule in RULES]
    talk(machine, "desk", *rules, new(1, "sell", 4, None, "Y"))
    machine.run(seconds=1)
    return machine


def cross_market():
    machine = Machine(format="cross").start()
    Talk(machine, "O 7 IBM B 10 99", "O 8 AAPL S 10 101")
    return machine


def market_that_ranks_by_time():
    machine = Machine(format="inet").start()
    Talk(machine, "I,X,A,S,10,550000,1 @ 50", "I,X,A,S,20,550000,2 @ 30")
    return machine


@pytest.fixture(scope="module")
def markets():
    rich = rich_market()
    # Only a snapshot of version 2 brings such an order.
    rich.fix._engine._traders.orders.slots[1].was_booked_by_symbol = True
    return [rich, cross_market(), market_that_ranks_by_time()]


def test_no_field_is_blank(markets):
    values = defaultdict(set)
    for name, value in every_field([whole_state(market) for market in markets]):
        values[name].add(repr(value))
    assert not [name for name, seen in values.items() if len(seen) == 1 and seen <= LIKELY_DEFAULTS]


@pytest.mark.parametrize("shards", [1, 3])
def test_every_field_survives(markets, shards):
    for market in markets:
        before = whole_state(market)
        assert_same(before, whole_state(restored_from(market, shards)), "a snapshot lacks these")


def assert_acts_alike_when_restored(machine):
    twin = Replica(machine, 1, machine.data_folder().read_opening())
    for entry in machine.data_folder().journal.entries(0):
        twin.apply(entry)
    probe(twin, restored_from(machine, 2))


def test_the_restored_market_acts_as_one_that_never_stopped():
    assert_acts_alike_when_restored(rich_market())


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_holds_even_if_it_is_the_only_one(rule):
    machine = Machine().start()
    Talk(machine, *(new(1, "buy", 1, "1", client=name) for name in ("ada", "bo")), rule)
    assert_acts_alike_when_restored(machine)
