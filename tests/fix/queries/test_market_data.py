"""MarketDataRequest: what a client is sent, and what it may ask."""

from itertools import count

import pytest
from support.fix import has
from support.fix_books import Books, subscription

_IDS = count()


def place(client, side, qty, price, more="55=X"):
    client.send("D", f"11={next(_IDS)} {more} 54={side} 40=2 44={price} 38={qty}")
    return client.rest()


def entries(message):
    return [" ".join(f"{tag}={value}" for tag, value in each.items()) for each in message.entries]


@pytest.fixture
def market(rig):
    def started(version="4.4", **settings):
        server = rig(**settings)
        return server, server.client("ada", version).log_on(), server.client("bo").log_on()

    return started


@pytest.mark.parametrize("version", ["4.2", "4.4"])
def test_a_snapshot_and_then_each_change(market, version):
    _, ada, bo = market(version, clock="gateway")
    (
        place(bo, 1, 5, 10),
        place(bo, 1, 2, 10),
        place(bo, 2, 90, 11, "55=X 111=3"),
        place(bo, 2, 1, 10),
    )
    ada.send("V", subscription("a", "X"))
    (snapshot,) = ada.drained()
    has(snapshot, "35=W 262=a 55=X")
    when = "272=20270115 273=08:00:00.000"
    assert entries(snapshot) == [
        "269=0 270=10 271=6",
        "269=1 270=11 271=3",
        f"269=2 270=10 271=1 {when}",
    ]
    place(bo, 2, 8, 9.5)
    assert entries(ada.expect("35=X 262=a")) == [
        f"279=0 269=2 55=X 270=10 271=4 {when}",
        f"279=0 269=2 55=X 270=10 271=2 {when}",
        "279=2 269=0 55=X 270=10",
        "279=0 269=1 55=X 270=9.5 271=2",
    ]
    place(bo, 2, 1, 9.5)
    assert entries(ada.expect("35=X")) == ["279=1 269=1 55=X 270=9.5 271=3"]
    ada.send("V", "262=a 263=2")
    place(bo, 2, 1, 9.5)
    assert ada.drained() == []


def test_a_request_for_one_snapshot_gets_no_more(market):
    server, ada, bo = market()
    place(bo, 1, 5, 10)
    for _ in range(2):
        ada.send("V", subscription("a", "X", "Y", "X", kind=0, more=""))
    assert [(m[55], m[268]) for m in ada.drained()] == [("X", "1"), ("Y", "0")] * 2
    place(bo, 1, 5, 10)
    assert ada.drained() == [] and not server.acceptor.wants_market_data()


def test_a_full_refresh_has_the_book_and_the_trades_since_the_last(market):
    _, ada, bo = market(qty_decimals=1)
    ada.send("V", subscription("a", "X", more="265=0"))
    ada.expect("35=W 268=0")
    place(bo, 1, 5, 10), place(bo, 2, 0.5, 10), place(bo, 2, 1, 12)
    assert [entries(has(message, "35=W")) for message in ada.drained()] == [
        ["269=0 270=10 271=5"],
        ["269=0 270=10 271=4.5", "269=2 270=10 271=0.5"],
        ["269=0 270=10 271=4.5", "269=1 270=12 271=1"],
    ]


def test_only_the_levels_and_types_that_are_asked_for_cost_anything(market):
    server, ada, bo = market()
    place(bo, 1, 5, 10), place(bo, 2, 5, 12)
    ada.send("V", subscription("a", "X", depth=1, types="0"))
    assert entries(ada.expect("35=W")) == ["269=0 270=10 271=5"]
    syncs = server.server.figures()["journal_syncs_total"]
    place(bo, 1, 7, 9), place(bo, 1, 1, 12), place(bo, 1, 1, 10, "55=Y")
    assert ada.drained() == []
    assert server.server.figures()["journal_syncs_total"] == syncs + 3
    place(bo, 2, 5, 10)
    assert entries(ada.expect("35=X")) == [
        "279=2 269=0 55=X 270=10",
        "279=0 269=0 55=X 270=9 271=7",
    ]


def test_a_client_that_wants_the_whole_book_is_told_once_that_it_may_get_less(market):
    _, ada, bo = market(depth_levels=2)
    ada.send("V", subscription("all", "X"))
    ada.send("V", subscription("two", "X", depth=2))
    assert [message[35] for message in ada.drained()] == ["W", "W"]
    for price in 7, 8, 9:
        place(bo, 1, 1, price)
    messages = ada.drained()
    assert "".join(message[35] for message in messages) == "XXBXXXX"
    assert messages[2][58].startswith("MDReqID all: only the best 2 levels")


def test_instruments_are_named_as_in_orders_and_a_request_leaves_no_trace(market):
    server, ada, bo = market()
    future = "ES 200=202703 167=FUT"
    before = server.acceptor.save()["books"], list(server.server.gateway.reader.symbols.in_order)
    ada.send("V", subscription("a", future, "ES", "ES:FUT:202703", "IBM 48=A 22=1 207=N"))
    assert [message[268] for message in ada.drained()] == ["0"] * 4
    after = server.acceptor.save()["books"], server.server.gateway.reader.symbols.in_order
    assert after == before
    place(bo, 1, 5, 10, f"55={future}")
    assert [entries(message) for message in ada.drained()] == [
        ["279=0 269=0 55=ES 167=FUT 200=202703 270=10 271=5"],
        ["279=0 269=0 55=ES:FUT:202703 270=10 271=5"],
    ]


def test_a_subscription_ends_when_its_book_goes_to_another_instrument(market):
    _, ada, bo = market()
    ada.send("V", subscription("a", "IBM 48=A 22=1"))
    ada.expect("35=W 55=IBM 48=A 22=1")
    place(bo, 1, 5, 10, "55=IBM 48=B 22=1 59=3")
    ada.expect("35=Y 262=a 281=0")
    place(bo, 1, 7, 10, "55=IBM 48=A 22=1")
    ada.send("V", subscription("a", "IBM 48=A 22=1"))
    assert [entries(message) for message in ada.drained()] == [["269=0 270=10 271=7"]]


def test_entries_in_flight_and_a_symbols_first_orders_are_not_missed(market):
    server, ada, bo = market()
    bo.send("D", "11=a 55=X 54=1 40=2 44=10 38=5")
    server.server.step()
    ada.send("V", subscription("a", "X", "NEW"))
    bo.send("D", "11=b 55=NEW 54=1 40=2 44=10 38=3")
    bo.send("D", "11=c 55=NEW 54=2 40=2 44=10 38=1")
    server.server.step()
    bo.send("D", "11=d 55=X 54=1 40=2 44=10 38=1")
    server.server.step()
    books = Books().take(*ada.drained())
    assert (books.depth("X"), books.depth("NEW")) == (([(10, 6)], []), ([(10, 2)], []))
    assert books.trades == {"X": [], "NEW": [(10, 1)]}


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        (subscription("a", "[N/A]"), "35=Y 262=a 281=0"),
        (subscription("a", "X", "~X"), "35=Y 281=0"),
        (subscription("a", "X 200=13"), "35=Y 281=0"),
        (subscription("a", "X 15=USD", "X 15=EUR"), "35=Y 281=0"),
        (subscription("live", "X"), "35=Y 281=1"),
        (subscription("a", "X", "Y", "Z"), "35=Y 281=2"),
        (subscription("a", "X", kind=7), "35=Y 281=4"),
        (subscription("a", "X", depth=11), "35=Y 281=5"),
        (subscription("a", "X", more=""), "35=Y 281=6"),
        (subscription("a", "X", more="265=2"), "35=Y 281=6"),
        (subscription("a", "X", more="265=1 266=N"), "35=Y 281=7"),
        (subscription("a", "X", types="04"), "35=Y 281=8"),
        (subscription("a", "X 386=1 336=day"), "35=Y 281=9"),
        (subscription("a", "X", more="265=1 546=1"), "35=Y 281=A"),
        (subscription("a", "X", more="265=1 286=1"), "35=Y 281=B"),
        (subscription("a", "X", more="265=1 547=Y"), "35=Y 281=C"),
        (subscription("a", "X 812=5"), "35=Y 281= 58=tag~812~is~not~supported~in~this~request"),
        (subscription("a" * 2000, "X"), "35=Y 281="),
        ("262=a 263=2", "35=Y 281="),
        ("263=0", "35=3 373=1 371=262"),
        ("262=a 263=0 264=0 267=1 269=0", "35=3 373=1 371=146"),
        ("262=a 263=0 264=0 267=1 269=0 146=0", "35=3 373=16 371=146"),
        (subscription("a", "X 55=Y"), "35=3 373=16 371=146"),
        (subscription("a", "X 269=0"), "35=3 373=16 371=267"),
        (subscription("a", "X", depth=-1), "35=3 373=6 371=264"),
        (subscription("a", "X 262=b"), "35=3 373=13 371=262"),
        (subscription("a", "X 65=A 65=B"), "35=3 373=13 371=65"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_refusal_names_its_cause_and_starts_nothing(market, fields, answer):
    _, ada, bo = market(max_subscriptions=3)
    place(bo, 1, 1, 9, "55=X 15=USD")
    ada.send("V", subscription("live", "L"))
    ada.expect("35=W")
    ada.send("V", fields)
    assert ada.expect(answer)[58]
    place(bo, 1, 1, 10)
    assert ada.drained() == []


def test_harmless_tags_data_and_routing(market):
    _, ada, _ = market(skipped_tags=(5001,))
    more = "265=1 266=Y 547=N 5001=own 354=6 355=a 55=Z"
    ada.send("V", subscription("a", "X 207=N", "Y 207=L", more=more), header="115=firm")
    assert [(message[128], message[55]) for message in ada.drained()] == [
        ("firm", "X"),
        ("firm", "Y"),
    ]


@pytest.mark.parametrize("ending", ["logout", "cut", "reset"])
def test_subscriptions_end_with_the_session(market, ending):
    server, ada, bo = market()
    ada.send("V", subscription("a", "X"))
    ada.expect("35=W")
    assert server.acceptor.wants_market_data()
    if ending == "reset":
        ada.seq = 1
        ada.log_on("108=30 141=Y")
    else:
        ada.log_out() if ending == "logout" else server.acceptor.on_lost(ada.wire)
        server.again(ada).log_on()
    place(bo, 1, 1, 10)
    assert ada.drained() == [] and not server.acceptor.wants_market_data()


@pytest.mark.parametrize("snapshot_every", [25, 10**6])
def test_market_data_is_not_kept_but_its_numbers_are(market, tmp_path, snapshot_every):
    server, ada, _ = market(snapshot_every=snapshot_every)
    ada.send("V", subscription("not-journaled", "X"))
    for price in range(1, 9):  # so that market data goes ahead of reports that are in flight
        ada.send("D", f"11={price} 55=X 54=1 40=2 44={price} 38=1")
        server.server.step()
        if len(server.stages.batches) > 2:
            server.stages.wait()
    first = ada.drained()
    assert [int(message[34]) for message in first] == list(range(2, len(first) + 2))
    assert {message[35] for message in first} == {"8", "W", "X"}
    server.restart()
    assert not any(b"not-journaled" in f.read_bytes() for f in tmp_path.rglob("*") if f.is_file())
    server.again(ada).send("A", "98=0 108=30")
    ada.expect(f"35=A 34={len(first) + 2}")
    ada.send("2", "7=2 16=0")
    again = [(message[34], message[11]) for message in ada.rest() if message[35] != "4"]
    assert again == [(message[34], message[11]) for message in first if message[35] == "8"]


def test_a_gap_fill_over_market_data_is_followed_by_a_snapshot(market):
    _, ada, bo = market()
    ada.send("V", subscription("a", "X"))
    ada.expect("35=W 34=2")
    place(bo, 1, 1, 10)
    ada.expect("35=X 34=3")
    ada.send("2", "7=3 16=0")
    fill, snapshot = ada.drained()
    has(fill, "35=4 34=3 36=4"), has(snapshot, "35=W 34=4 268=1")


def test_a_slow_reader_gets_the_latest_book_and_is_told_of_trades_left_out(market):
    server, ada, bo = market(max_unread_bytes=8_192)
    ada.send("V", subscription("a", "X", depth=5))
    books = Books().take(*ada.drained())
    ada.wire.room = 0
    place(bo, 1, 10_000, 1)
    for number in range(100):
        if number == 5:
            syncs = server.server.figures()["journal_syncs_total"]
        place(bo, 2, number + 1, 1), place(bo, 2, 1, 200 - number)
    assert server.server.figures()["journal_syncs_total"] == syncs + 2 * 95
    assert server.acceptor.connections[ada.wire].unread_bytes() < 500
    ada.wire.room = 1 << 20
    *early, news, latest = ada.drained()
    books.take(*early, latest)
    assert books.depth("X") == ([(1, 4_950)], [(price, 1) for price in range(101, 106)])
    assert [size for _, size in books.trades["X"]] == [1, *range(69, 101)]
    assert "67 trades in X were left out" in has(news, "35=B")[58]


def test_a_long_sweep_reaches_a_reader_that_keeps_up(market):
    _, ada, bo = market()
    place(bo, 1, 450, 10, "55=X 111=1")
    ada.send("V", subscription("a", "X", types="2"))
    ada.expect("35=W 268=0")
    place(bo, 2, 450, 10)
    assert [message[268] for message in ada.drained()] == ["100"] * 4 + ["50"]


def test_a_flood_of_requests_is_taken_and_answered_a_little_at_a_time(market):
    server, ada, bo = market()
    for number in range(400):
        ada.send("V", subscription(number, f"S{number}", f"T{number}"))
    bo.send("1", "112=me")
    server.server.step()
    server.stages.wait()
    server.server.flush()
    assert [message[112] for message in bo.arrived()] == ["me"] and server.acceptor.has_input()
    assert len(ada.drained()) == 800
    ada.send("2", "7=2 16=2")
    while not (first := [message for message in ada.arrived() if message[35] == "W"]):
        server.server.step()
        server.stages.wait()
    assert len(first) < 200 and len(first + ada.drained()) == 800


def test_trades_that_waited_for_an_ended_subscription_free_their_room(market):
    _, ada, bo = market(max_unread_bytes=8_192)
    place(bo, 1, 100, 10, "55=X 111=1")
    ada.send("V", subscription("a", "X", types="2"))
    ada.drained()
    ada.wire.room = 0
    for qty in 1, 1, 30:
        place(bo, 2, qty, 10)
    ada.send("V", "262=a 263=2")
    ada.send("V", subscription("b", "X", types="2"))
    ada.wire.room = 1 << 20
    ada.drained()
    place(bo, 2, 30, 10)
    assert [(message[35], message[268]) for message in ada.drained()] == [("X", "30")]


def test_sessions_that_come_and_go_leave_no_questions_behind(market):
    server, _, _ = market()
    clients = [server.client(f"c{number}").log_on() for number in range(20)]
    for client in clients:
        client.send("V", subscription("a", "X"))
        client.send("5")
    batches = 0
    server.server.step()
    while server.stages.batches:
        batches += 1
        server.stages.wait()
        server.server.step()
    assert batches == 2  # the entry, and the question that was out already
