"""SecurityListRequest, OrderMassStatusRequest and TradeCaptureReportRequest."""

import re

import pytest
from support.fix import FixClient, has
from support.product import ROOT, output

from shardmarket.fix.queries import mass_status, query_tags

BID = "54=1 40=2 44=10 38=5"


def ask(client, type, fields):
    client.send(type, fields)
    return client.drained()


def place(client, *orders):
    for order in orders:
        client.send("D", f"11={client.seq} {order}")
    return client.drained()


def symbols_in(messages):
    return [entry[55] for message in messages for entry in message.entries]


def steps_until_quiet(server, client):
    """What the client is sent in each."""
    sent = []
    while not server.server.patience() or server.stages.batches:
        server.server.step()
        sent.append(client.arrived())
        if server.stages.batches:
            server.stages.wait()
    return sent


def test_the_symbols_come_in_fragments(rig):
    ada = rig().client().log_on()
    (empty,) = ask(ada, "x", "320=a 559=4")
    has(empty, "35=y 320=a 560=2 393=0 893=Y 146=")
    names = [f"S{number}" for number in range(249)]
    place(ada, *(f"55={name} {BID}" for name in names), f"55=ES 167=FUT 200=202703 {BID}")
    for fields in "559=4 55=S1", "559=0", "559=0 55=[N/A] 263=0":
        fragments = ask(ada, "x", f"320=b {fields}")
        assert [(m[393], m[146], m[893]) for m in fragments] == [
            ("250", "100", "N"),
            ("250", "100", "N"),
            ("250", "50", "Y"),
        ]
        assert symbols_in(fragments) == [*names, "ES:FUT:202703"]
        assert len({message[322] for message in fragments}) == 3
    assert symbols_in(ask(ada, "x", "320=c 559=0 55=ES 200=202703")) == ["ES:FUT:202703"]
    has(*ask(ada, "x", "320=d 559=0 55=ES"), "560=2")


def test_a_list_waits_for_the_reset_that_it_follows(rig):
    server = rig()
    ada = server.client().log_on()
    ada.log_out()
    server.again(ada).send("A", "98=0 108=30")
    server.server.step()
    ada.seq = 1
    ada.send("A", "98=0 108=30 141=Y")
    server.server.step()
    server.stages.wait()  # for the first Logon alone
    heard = [(message[35], message[34]) for message in ask(ada, "x", "320=a 559=4")]
    assert heard == [("A", "3"), ("A", "1"), ("y", "2")]


def test_sessions_take_turns_at_an_entrys_share_of_work(rig):
    server = rig()
    clients = [server.client(f"c{number}").log_on() for number in range(8)]
    place(clients[0], *(f"55={number:0200} {BID}" for number in range(600)))
    for client in clients:
        client.send("x", "320=a 559=4")
    server.server.step()
    server.stages.wait()
    served = []
    for _ in range(2):
        server.server.step()
        served.append([client.name for client in clients if client.arrived()])
    assert served == [["c0", "c1", "c2", "c3"], ["c4", "c5", "c6", "c7"]]


def test_a_long_list_is_written_only_as_it_is_read_and_few_may_wait(rig):
    server = rig()
    ada = server.client().log_on()
    place(ada, *(f"55={number:0200} {BID}" for number in range(1_000)))
    ada.wire.room = 0
    for number in range(17):
        ada.send("x", f"320={number} 559=4")
    server.wait(2)
    assert server.acceptor.connections[ada.wire].unread_bytes() < 100_000
    ada.wire.room = 1 << 30
    messages = ada.drained()
    assert [message[320] for message in messages if message.get(560) == "1"] == ["16"]
    assert [m[320] for m in messages if m.get(893) == "Y"] == [str(n) for n in range(16)]


@pytest.mark.parametrize(
    ("fields", "listed"),
    [
        ("585=7", "abcd"),
        ("585=7 55=X 58=all", "abcd"),
        ("585=7 54=2", "bd"),
        ("585=7 1=one 660=99", "a"),
        ("585=1 55=X", "ab"),
        ("585=1 55=X 54=1", "a"),
        ("585=1 55=ES 200=202703", "d"),
        ("585=1 55=ES", ""),
    ],
)
def test_mass_status_lists_ones_own_open_orders(rig, fields, listed):
    server = rig()
    ada, bo = server.client().log_on(), server.client("bo").log_on()
    place(bo, f"55=X {BID}")
    ada.send("D", f"11=a 55=X {BID} 1=one")
    ada.send("D", "11=b 55=X 54=5 40=2 44=12 38=5 1=ones")
    ada.send("D", f"11=c 55=Y {BID}")
    ada.send("D", "11=d 55=ES 167=FUT 200=202703 54=2 40=3 99=5 38=5")
    ada.send("D", "11=gone 55=X 54=2 40=1 38=1")
    reports = [message for message in ask(ada, "AF", f"584=q {fields}") if 584 in message]
    assert "".join(report.get(11, "") for report in reports) == listed
    assert [report[912] for report in reports] == ["N"] * (len(reports) - 1) + ["Y"]
    for report in reports:
        has(report, f"35=8 150=I 17=0 584=q 911={len(listed)} 39={0 if listed else 8}")


def test_a_status_is_never_older_than_the_reports_before_it(rig, monkeypatch):
    monkeypatch.setattr(mass_status, "_SLOTS_IN_A_PIECE", 64)
    server = rig(max_finished_ids=20)
    ada, bo = server.client().log_on(), server.client("bo").log_on()
    place(ada, *[f"55=X {BID}"] * 600)
    ada.send("AF", "584=q 585=7")
    heard = []
    while not heard:
        server.server.step()
        server.stages.wait()
        heard = ada.arrived()
    bo.send("D", "11=sweep 55=X 54=2 40=1 38=2998")
    heard += [message for step in steps_until_quiet(server, ada) for message in step]
    heard += ada.drained()
    filled = {}
    for message in heard:
        if message[150] == "F":
            filled[message[37]] = message[14]
        elif message[37] != "NONE":
            assert message[14] == filled.get(message[37], "0")
    listed = [message for message in heard if 584 in message]
    assert len(listed) == 600 and {message[39] for message in listed} == set("0128")
    has(listed[-1], "912=Y 911=600 14=3")
    ada.send("2", "7=1 16=0")
    assert not any(584 in message for message in ada.drained())


def test_the_search_for_orders_is_spread_over_steps(rig, monkeypatch):
    monkeypatch.setattr(mass_status, "_SLOTS_IN_A_PIECE", 8)
    server = rig(max_unread_bytes=4_096)
    ada, bo = server.client().log_on(), server.client("bo").log_on()
    place(bo, *[f"55=X {BID}"] * 160)
    ada.send("AF", "584=q 585=7")
    steps = steps_until_quiet(server, ada)
    assert not any(steps[:10]) and [m[911] for step in steps for m in step] == ["0"]


def test_a_mass_status_goes_back_to_the_firm_that_asked(rig):
    ada = rig().client().log_on()
    ada.send("D", f"11=a 55=X {BID}", header="115=placer")
    ada.send("AF", "584=q 585=7", header="115=asker")
    assert [message[128] for message in ada.drained()] == ["placer", "asker"]
    assert ask(ada, "F", "11=b 41=a 55=X 54=1")[0][128] == "placer"


@pytest.fixture
def traded(rig):
    """Ada has four fills, a second apart, from 08:00:00 on 15 January 2027."""
    server = rig(clock="gateway", taker_rate="0.001")
    ada, bo = server.client().log_on(), server.client("bo").log_on()
    for symbol, side in "X1", "X2", "Y1", "Y2":
        place(bo, f"55={symbol} 54={3 - int(side)} 40=2 44=10.5 38=2")
        order_id = place(ada, f"55={symbol} 54={side} 40=1 38=2")[0][37]
        server.wait(1)
    return server, ada, order_id


def test_trade_capture_shows_only_ones_own_side(traded):
    server, ada, order_id = traded
    ack, *reports = ask(ada, "AD", "568=q 569=0")
    has(ack, "35=AQ 568=q 569=0 748=4 749=0 750=0 58=")
    assert [report[912] for report in reports] == list("NNNY")
    last = has(reports[-1], "35=AE 568=q 571=4 748=4 55=Y 32=2 31=10.5 75=20270115")
    assert last[60] == "20270115-08:00:03.000"
    assert last.entries == [{54: "2", 37: order_id, 12: "0.021", 13: "3"}]
    assert "bo" not in repr([reports, [report.entries for report in reports]])
    has(*ask(server.client("cy").log_on(), "AD", "568=q 569=0"), "35=AQ 748=0 749=0 750=1")


@pytest.mark.parametrize(
    ("fields", "numbers"),
    [
        ("55=[N/A] 263=0 725=0 580=0", "1234"),
        ("55=X", "12"),
        ("55=Z", ""),
        ("54=2", "24"),
        ("55=Y 54=1", "3"),
        ("37={}", "4"),
        ("571=2", "2"),
        ("580=1 75=20270115", "1234"),
        ("580=1 75=20270114", ""),
        ("580=2 75=20270114 75=20270115", "1234"),
        ("580=1 75=20270115 60=20270115-08:00:02", "34"),
        ("580=2 60=20270115-08:00:00.001 60=20270115-08:00:02", "23"),
    ],
)
def test_trade_capture_obeys_its_filters(traded, fields, numbers):
    _, ada, order_id = traded
    ack, *reports = ask(ada, "AD", f"568=q 569=1 {fields.format(order_id)}")
    assert "".join(report[571] for report in reports) == numbers and ack[748] == str(len(numbers))


def test_many_fills_come_a_little_at_a_time_and_later_ones_wait(rig):
    server = rig()
    ada = server.client().log_on()
    for _ in range(2):
        ada.send("D", f"11={ada.seq} 55=X 54=1 40=2 44=10 38=600 111=1")
        ada.send("D", f"11={ada.seq} 55=X 54=2 40=1 38=600")
    ada.send("AD", "568=q 569=1 54=1")
    while not any(header.fills_of for header, _ in server.stages.batches):
        if server.stages.batches:
            server.stages.wait()
        server.server.step()
    ada.send("D", f"11=late 55=X {BID}")
    ada.send("D", "11=later 55=X 54=2 40=1 38=5")
    steps = steps_until_quiet(server, ada)
    (ack,) = [message for step in steps for message in step if message[35] == "AQ"]
    assert "--clock gateway" in has(ack, "748=1200")[58]
    steps = [[message for message in step if message[35] == "AE"] for step in steps]
    reports = [report for step in steps for report in step]
    assert [int(report[571]) for report in reports] == list(range(2, 2_401, 2))
    assert max(map(len, steps)) < 200 and reports[-1][912] == "Y"


def test_fills_that_cannot_be_read_end_the_list_with_the_cause(traded, tmp_path):
    server, ada, _ = traded
    server.settings = server.settings._replace(snapshot_every=1)  # which writes the fills out
    server.restart()
    server.again(ada).log_on()
    (file,) = [path for path in tmp_path.rglob("*fills*") if path.is_file()]
    file.write_bytes(bytes(file.stat().st_size))
    assert "can't read" in has(*ask(ada, "AD", "568=q 569=0"), "35=AQ 749=99 750=2")[58]


def test_after_a_roll_the_client_is_told_of_the_fills_that_are_elsewhere(serve, tmp_path):
    server = serve("--fix", ":0")
    ada = FixClient("ada").connect(server.said("FIX clients on")).log_on()
    ada.send("D", f"11=a 55=X {BID} 59=1")
    ada.send("D", "11=b 55=X 54=2 40=1 38=1")
    ada.rest()
    server.kill()
    output("roll", server.folder, tmp_path / "next")
    ada.connect(serve("--fix", ":0", folder="next").said("FIX clients on")).log_on()
    ada.send("AD", "568=q 569=0")
    assert "lacks 2 earlier fills" in ada.expect("35=AQ 748=0")[58]
    ada.send("D", "11=c 55=X 54=2 40=1 38=1")
    ada.rest()
    ada.send("AD", "568=r 569=0")
    assert "lacks 2 earlier fills" in ada.expect("35=AQ 748=2")[58]
    ada.expect("35=AE 571=3")


@pytest.mark.parametrize(
    ("type", "fields", "answer", "cause"),
    [
        ("x", "320=q 559=1 167=FUT", "35=y 320=q 560=1", "(559)"),
        ("x", "320=q 559=4 263=1", "35=y 560=1", "(263)"),
        ("x", "320=q 559=4 336=day", "35=y 560=1", "336"),
        ("x", "320=q 559=0 167=FUT", "35=y 560=1", "(55)"),
        ("x", "320=q", "35=3 373=1 371=559", "missing"),
        ("AF", "584=q 585=3", "35=j 45=2 372=AF 379=q 380=0", "(585)"),
        ("AF", "584=q 585=1", "35=j", "(55)"),
        ("AF", "584=q 585=7 54=5", "35=j", "(54)"),
        ("AF", "584=q 585=7 453=1 448=desk", "35=j", "453"),
        ("AF", "584=q 585=7 54=1 54=2", "35=3 373=13 371=54", "more than once"),
        ("AD", "568=q 569=3", "35=AQ 568=q 569=3 749=8 750=2", "(569)"),
        ("AD", "568=q 569=0 263=1", "35=AQ 749=99", "(263)"),
        ("AD", "568=q 569=0 725=1", "35=AQ 749=4", "(725)"),
        ("AD", "568=q 569=1 453=1 448=desk", "35=AQ 749=3", "453"),
        ("AD", "568=q 569=1 11=a", "35=AQ 749=99", "11"),
        ("AD", "568=q 569=1 55=X 200=13", "35=AQ 749=1", "(200)"),
        ("AD", "568=q 569=1 580=1 75=20270115", "35=AQ 750=2", "--clock gateway"),
        ("AD", "568=q 569=1 580=2 75=20270115 75=20270114", "35=AQ 750=2", "before the first"),
        ("AD", "568=q 569=1 580=2 75=20270115", "35=3 373=16 371=580", "count"),
        ("AD", "568=q 569=1 75=20270115", "35=3 373=1 371=580", "missing"),
        ("AD", "568=q 569=1 580=1 75=today", "35=3 373=6 371=75", "format"),
    ],
)
def test_a_refusal_gives_its_cause_and_is_kept(rig, type, fields, answer, cause):
    server = rig()
    ada = server.client().log_on()
    messages = ask(ada, type, fields)
    has(messages[0], answer)
    assert cause in messages[-1][58]
    server.restart()
    server.again(ada).log_on().send("2", "7=2 16=2")
    ada.expect(f"{answer} 43=Y")


def test_the_manual_has_the_same_tags():
    manual = (ROOT / "docs/fix.md").read_text()
    headings = {b"V": "Market data", b"x": "Symbols", b"AF": "Open orders", b"AD": "Past trades"}
    for type, tags in query_tags.BY_TYPE.items():
        table = manual.split(f"# {headings[type]}\n")[1].split("|---|\n")[1].split("\n\n")[0]
        cells = " ".join(re.findall(r"(?m)^\|([^|]+)\|", table))
        listed = set(map(int, re.findall(r"\d+", cells))) - {55}
        assert listed == {tags.id, tags.kind, *tags.obeyed}
