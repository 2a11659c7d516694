"""A FIX client's certificate has the same share as its key."""

from support.fix import has

from shardmarket.server.link import Link

BID = "55=X 54=1 40=2 44=10 38=5"


def test_its_open_orders_are_capped_and_those_that_trade_do_not_count(rig):
    server = rig(keys=["ada", "bo"], caps={"open_orders": 3})
    ada, bo = server.client("ada").log_on(), server.client("bo").log_on()
    for number in range(10):
        ada.send("D", f"11=x{number} {BID.replace('54=1', f'54={number % 2 + 1}')}")
    assert all(report[150] != "8" for report in ada.rest())
    for number in range(4):
        ada.send("D", f"11={number} {BID}")
    *accepted, refused = ada.rest()
    assert [report[150] for report in accepted] == ["0"] * 3
    assert refused[150] == "8" and "may have 3 (caps.open_orders)" in refused[58]
    bo.send("D", f"11=a {BID}")
    has(bo.rest()[0], "150=0")


def test_it_is_slowed_to_its_cap_and_not_dropped_for_that(rig):
    server = rig(keys=["ada"], caps={"commands_per_second": 4})
    ada = server.client("ada").log_on("108=1")
    for number in range(30):
        ada.send("D", f"11={number} {BID}")
    counts = []
    for _ in range(8):
        server.wait(1)
        counts.append(sum(message[35] == "8" for message in ada.arrived()))
        ada.send("0")
    assert counts == [8, 4, 4, 4, 4, 4, 2, 0]


def test_an_operator_sees_it_and_can_drop_it(rig):
    server = rig(keys=["ada"])
    server.client("ada").log_on().send("D", f"11=a {BID}")
    server.settle()
    listing = server.server.roster.listing()
    (connection,), (key,) = listing["connections"], listing["keys"]
    assert (connection["protocol"], connection["clients"], connection["taken"]) == (
        "fix",
        ["ada"],
        2,
    )
    assert (key["key"], key["connections"], key["open_orders"]) == ("ada", 1, 1)
    assert server.server.roster.drop(connection["connection"], Link())
    assert not server.acceptor.connections
    assert [line.partition(" connection 1")[0] for line in server.log] == [
        *("logon of FIX", "dropped FIX", "logoff of FIX"),
    ]
