"""`Market`, and the faults that users of other engines have reported."""

import copy
import pickle
from decimal import Decimal

import pytest
from support.product import ROOT

from shardmarket import InputError, Market


@pytest.fixture
def market():
    return Market()


def told(events):
    return [(event.type, event.id, event.qty, event.reason) for event in events]


@pytest.mark.parametrize("ask", [0.3, "0.30", Decimal("3E-1"), " .3 "])
@pytest.mark.parametrize("bid", [0.3, "0.3", Decimal("0.30000000000")])
def test_equal_looking_prices_match(market, ask, bid):
    market.sell("X", 1, ask)
    assert market.buy("X", 1, bid)[-1].as_dict()["price"] == Decimal("0.3")
    assert market.totals().trades == 1


@pytest.mark.parametrize("price", [1e-8, 1.1, 100, 9999999.99999999, 123456789.125, 1e9])
def test_a_float_is_its_shortest_repr(market, price):
    assert market.buy("X", 1, price)[0].price == Decimal(repr(price))


@pytest.mark.parametrize(("qty", "first_maker"), [(6, 2), (5, 1), (4, 1)])
def test_only_a_larger_size_loses_its_place(market, qty, first_maker):
    market.sell("X", 5, 10)
    market.sell("X", 5, 10)
    market.modify("X", 1, qty=qty)
    assert market.buy("X", 1, 10)[1].maker == first_maker


def test_a_new_price_trades_and_leaves_no_cross(market):
    market.sell("X", 5, 11)
    market.buy("X", 8, 10)
    assert told(market.modify("X", 2, price=12)) == [
        ("modified", 2, 8, None),
        ("trade", 2, 5, None),
    ]
    assert market.quote("X") == ((12, 3), None)


@pytest.mark.parametrize("stp", [None, "cancel_oldest", "cancel_newest"])
def test_a_fok_that_cannot_fill_changes_nothing(market, stp):
    for client in "abb":
        market.sell("X", 2, 10, client=client)
    events = market.buy("X", 5 if stp else 7, 10, client="a", tif="fok", stp=stp)
    assert [(event.type, event.reason) for event in events] == [
        ("accepted", None),
        ("canceled", "unfilled"),
    ]
    assert market.depth("X").asks == [(10, 6)]


def test_a_cancel_leaves_no_empty_level(market):
    market.buy("X", 1, 9)
    market.buy("X", 1, 10)
    market.cancel("X", 2)
    assert market.depth("X") == ([(9, 1)], [])


def test_a_duplicate_id_does_not_trade(market):
    market.sell("X", 5, 10, id=1)
    assert told(market.buy("X", 5, 10, id=1)) == [("rejected", 1, 0, "duplicate_id")]
    assert market.order("X", 1).qty == 5


def test_a_market_order_never_rests(market):
    market.sell("X", 2, 10)
    last = market.buy("X", 5)[-1]
    assert told([last]) == [("canceled", 2, 3, "unfilled")] and last.price is None
    assert market.quote("X") == (None, None)


def test_cancelling_a_filled_order_is_rejected(market):
    market.sell("X", 5, 10)
    market.buy("X", 5, 10)
    assert told(market.cancel("X", 1)) == [("rejected", 1, 0, "unknown_order")]


def test_finished_orders_leave_nothing_in_the_id_and_expiry_tables(market):
    import tracemalloc

    def churn(first):
        for id in range(first, first + 20_000):
            market.buy("X", 1, 10, id=id, expires=10**15 + id)
            market.cancel("X", id) if id % 2 else market.sell("X", 1, id=-id)
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = churn(1), churn(100_001)
    finally:
        tracemalloc.stop()
    assert after - before < 4 * 20_000  # less than the smallest cell of either table, an order


def test_an_expiry_does_not_touch_a_later_order_with_the_same_id(market):
    market.buy("X", 1, 10, id=1, expires=5)
    market.cancel("X", 1)
    market.buy("X", 1, 10, id=1)
    assert market.advance(9) == [] and market.order("X", 1).expires is None


def test_statistics(market):
    for price, qty in (10, 1), ("10.5", 2), (9, 1), (12, 3):
        market.sell("X", qty, price, client="s")
        market.buy("X", qty, client="b")
    day = market.statistics("X")
    assert day == (4, 7, 76, 10, 12, 9, 12, Decimal("10.85714286"), Decimal("10.25"))
    assert market.totals() == (Decimal("1.52"), 76, 4, 7)
    assert (market.transfer("b"), market.transfer("nobody")) == ((7, 0, -76), (0, 0, 0))
    assert market.statistics("Y").last is None and market.symbols() == ["X"]


@pytest.mark.parametrize(
    ("wrong", "error"),
    [
        *(
            ({"price": price}, InputError)
            for price in (0, -1.0, 0.1 + 0.2, "ten", float("nan"), 10**10)
        ),
        ({"price": True}, TypeError),
        ({"qty": 0}, InputError),
        ({"qty": 1.5}, InputError),
        ({"id": "x" * 65}, InputError),
        ({"tif": "week"}, InputError),
        ({"stp": "never"}, InputError),
        ({"post_only": 1}, TypeError),
        ({"time": 4}, InputError),
        ({"colour": None}, TypeError),
        ({"client": None}, TypeError),
        ({"symbol": ""}, InputError),
        ({"symbol": "a\nb"}, InputError),
    ],
    ids=str,
)
def test_a_wrong_argument_is_named_and_changes_nothing(market, wrong, error):
    market.sell("X", 1, 10, time=5, expires=6)
    before = pickle.dumps(market)
    with pytest.raises(error, match=next(iter(wrong))):
        market.buy(**{"symbol": "X", "qty": 1, "price": 10, "time": 7} | wrong)
    assert pickle.dumps(market) == before


def test_events_survive_pickling(market):
    market.sell("X", 1, 10, client="s")
    events = market.buy("X", 2, client="b")
    assert copy.deepcopy(events) == events and pickle.loads(pickle.dumps(events))[1].seller == "s"


def test_a_damaged_file_is_refused(market, tmp_path):
    market.save(tmp_path / "m")
    (tmp_path / "m").write_bytes((tmp_path / "m").read_bytes()[:-1])
    with pytest.raises(InputError, match="damaged"):
        Market.load(tmp_path / "m")


def test_a_market_saved_by_version_1_opens():
    market = Market.load(ROOT / "tests/fixtures/v1/saved.market")
    assert market.order("X", 1, client="ada") == ("X", 1, "ada", "sell", Decimal("10.5"), 3, 50)
    assert market.totals() == (Decimal("0.21"), 21, 1, 2) and market.transfer("bo").net == -21
    assert [(event.seq, event.type) for event in market.advance(50)] == [(2, "expired")]
