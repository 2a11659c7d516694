"""Markets stored as version 2, by tests/fixtures/make_v2_market.py, open with all their state."""

import pickle
from decimal import Decimal

import pytest
from support.product import ROOT

from shardmarket import Market

V2 = ROOT / "tests/fixtures/v2"


def pickled(name):
    return pickle.loads((V2 / "markets.pickle").read_bytes())[name]


@pytest.fixture(params=["file", "pickle"])
def market(request):
    return Market.load(V2 / "saved.market") if request.param == "file" else pickled("dated")


def outline(events):
    parts = ([event.type, event.qty, event.reason] for event in events)
    return ", ".join(" ".join(str(part) for part in each if part) for each in parts)


def test_orders_positions_and_totals(market):
    assert [(order.id, order.client, order.qty) for order in market.orders(symbol="OAK")] == [
        ("berg", "ada", Decimal("9.5")),
        (str(2**64), "Zoë", 1),
        ("007", "ada", 1),
        (7, "cy", 1),
        ("stop", "cy", 2),
        ("stop-limit", "cy", 3),
    ]
    assert market.depth("OAK") == ([(91, 1), (90, 1)], [(100, Decimal("2.5"))])
    assert market.position("bo", "OAK") == Decimal("3.5")
    assert market.totals() == (Decimal("0.1"), 50, 1, Decimal("0.5"))
    assert market.transfer("ada").net == 50 and market.statistics("OAK").median == 100


def test_terms_limits_and_blocks(market):
    orders = {
        "off_tick": ("OAK", 1, "90.1", "cy"),
        "off_lot": ("OAK", "0.1", 90, "cy"),
        "outside_band": ("OAK", 1, 85, "cy"),
        None: ("OAK", 1, "85.5", "cy"),
        "max_qty": ("ASH", 51, 1, "bo"),
        "max_value": ("ASH", 50, 81, "bo"),
        "max_position": ("OAK", "2.25", 90, "bo"),
        "blocked": ("ASH", 1, 1, "eve"),
        "halted": ("ELM", 1, 1, "cy"),
    }
    for reason, (*order, client) in orders.items():
        assert market.buy(*order, client=client)[0].reason == reason


def test_the_call_ends_in_its_auction_and_the_halt_outlasts_it(market):
    assert market.indicative("OIL") == (Decimal("-1E-10"), Decimal("2.5"))
    assert outline(market.set_phase("open")) == (
        "applied, auction 2.5, trade 2.5, canceled 1.5 unfilled"
    )
    assert market.phase("ELM") == "halted"


def test_the_iceberg_and_the_stops_go_on(market):
    assert outline(market.buy("OAK", 5)) == "accepted 5, trade 1.5, trade 1, trade 2, trade 0.5"
    assert outline(market.sell("OAK", 1)) == (
        "accepted 1, trade 1, triggered 2, canceled 2 unfilled"
    )
    assert outline(market.modify("OAK", "007", price=100, client="ada")) == (
        "modified 1, canceled 5.5 self_trade"
    )
    market.cancel_all("ada"), market.sell("OAK", 1, 102)
    assert outline(market.buy("OAK", 1)) == "accepted 1, trade 1, triggered 3"
    assert market.quote("OAK").bid == (102, 1)


def test_orders_expire_by_the_clock_and_with_the_day(market):
    assert market.advance("2026-01-06T15:59:59") == []
    assert [event.id for event in market.advance("2026-01-06T16:00")] == [7]
    assert [event.id for event in market.roll()] == [str(2**64)]


def test_fractional_times_and_the_phase_of_unseen_symbols():
    market = pickled("timed")
    assert (market.time, market.phase("NEW")) == (Decimal("0.25"), "closed")
    assert [event.time for event in market.advance(1)] == [Decimal("0.755")]


def test_pickled_events_and_values(market):
    events, orders, quote = pickled("values")
    assert events == market.sell("OAK", "0.25", 91, client="bo") and len(events) == 4
    assert (orders, quote) == (market.orders("Zoë"), market.quote("OIL"))
