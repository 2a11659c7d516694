"""The worked examples of the systems that each format comes from: their figures, our words."""

import struct

import pytest
from support.product import output


def day(*orders, flags=()):
    """Each order is `time client side symbol price qty duration`; `$` and `#` are put in here."""
    lines = ("{} {} {} {} ${} #{} {}\n".format(*order.split()) for order in orders)
    return output("run", "--shards", 2, *flags, input="".join(lines)).splitlines()


def trades(*orders):
    words = [line.split() for line in day(*orders, flags=["-v"]) if "purchased" in line]
    return [(w[0], int(w[2]), w[7], int(w[9].strip("$/share"))) for w in words]


def test_day_a_buyer_takes_the_cheapest_and_then_the_earliest_seller():
    sells = ["0 S1 SELL GOOG 125 10 -1", "0 S2 SELL GOOG 100 30 -1", "0 S3 SELL GOOG 100 15 -1"]
    later = ["0 B1 BUY GOOG 200 4 -1", "0 B2 BUY GOOG 250 50 -1", "0 S4 SELL GOOG 60 20 -1"]
    assert trades(*sells, *later) == [
        ("B1", 4, "S2", 100),
        ("B2", 26, "S2", 100),
        ("B2", 15, "S3", 100),
        ("B2", 9, "S1", 125),
    ]


def test_day_a_seller_gets_the_resting_buyers_price():
    buys = ["0 B1 BUY GOOG 100 10 -1", "0 B2 BUY GOOG 125 30 -1", "0 B3 BUY GOOG 125 15 -1"]
    sells = ["0 S1 SELL GOOG 120 4 -1", "0 S2 SELL GOOG 110 4 -1"]
    assert trades(*buys, *sells) == [("B2", 4, "S1", 125), ("B2", 4, "S2", 125)]


def test_day_an_order_is_gone_when_its_duration_ends():
    orders = ["0 S1 SELL GOOG 125 10 2", "1 B1 BUY GOOG 200 5 -1", "2 B2 BUY GOOG 150 5 -1"]
    assert trades(*orders) == [("B1", 5, "S1", 125)]


@pytest.mark.parametrize(("duration", "later"), [(0, []), (1, [("B1", 5, "S2", 200)])])
def test_day_only_an_order_with_a_duration_waits_for_the_next_seller(duration, later):
    orders = [
        "0 S1 SELL GOOG 125 5 -1",
        f"0 B1 BUY GOOG 200 10 {duration}",
        "0 S2 SELL GOOG 150 5 -1",
    ]
    assert trades(*orders) == [("B1", 5, "S1", 125), *later]


def test_day_totals_and_commission():
    first = ["0 S1 SELL EQ_1 100 4 -1", "0 B1 BUY EQ_1 100 4 -1"]
    assert day(*first)[1] == "Commission Earnings: $8"
    assert day(*first, "0 S2 SELL EQ_2 40 8 -1", "0 B2 BUY EQ_2 40 8 -1")[2:] == [
        "Total Amount of Money Transferred: $720",
        "Number of Completed Trades: 2",
        "Number of Shares Traded: 12",
    ]


def test_day_an_unfilled_ioc_order_leaves_no_offer():
    sells = ["0 S1 SELL GOOG 125 10 -1", "0 S2 SELL GOOG 100 10 -1", "0 S3 SELL GOOG 100 10 -1"]
    lines = day(*sells, "0 S3 SELL GOOG 80 10 0", "0 B1 BUY GOOG 200 4 -1", flags=["-v"])
    assert lines[:2] == ["B1 purchased 4 shares of GOOG from S2 for $100/share", "---End of Day---"]


def test_day_nothing_trades_while_bids_are_below_asks():
    orders = ["0 B1 BUY GOOG 100 50 -1", "0 S1 SELL GOOG 200 10 -1", "0 B2 BUY GOOG 150 3 -1"]
    assert trades(*orders, "0 S2 SELL GOOG 175 30 -1") == []


def test_day_midpoints():
    first = ["0 P SELL CAR 120 1 -1", "0 B SELL CAR 110 1 -1", "0 K BUY CAR 80 1 -1"]
    later = ["0 B BUY CAR 105 1 -1", "1 P SELL CAR 80 2 -1", "2 B BUY CAR 70 1 -1"]
    assert day(*first, *later, flags=["-p"])[:3] == [
        "Midpoint of CAR at time 0 is $107",
        "Midpoint of CAR at time 1 is undefined",
        "Midpoint of CAR at time 2 is $90",
    ]


def test_day_time_travel():
    offers = [(10, 5), (20, 8), (12, 10), (16, 3), (8, 10), (16, 2), (9, 7), (19, 4)]
    orders = [
        f"{t} C {'BUY' if t % 2 else 'SELL'} GOOG {p} {q} -1" for t, (p, q) in enumerate(offers)
    ]
    last = day(*orders, flags=["--ttt", "GOOG"])[-1]
    assert last == "Time travelers would buy GOOG at time: 4 and sell it at time: 7"


def test_day_a_whole_session():
    orders = """0 P SELL AMD 120 32 1; 0 W BUY GE 200 20 8; 0 B BUY AMD 100 50 10
        1 K BUY AMD 130 10 7; 1 P SELL GE 150 50 6; 1 P BUY NFLX 80 15 6; 3 B SELL AMZN 50 22 -1
        4 W SELL GE 50 15 -1; 4 W SELL AMZN 100 30 10; 4 K BUY AMZN 130 12 0; 4 W BUY AMZN 50 30 5
        5 W SELL AMZN 50 5 0; 5 B BUY AMD 150 25 0; 6 P SELL AMD 80 100 -1; 6 W BUY AMD 120 10 1
        6 K BUY GE 110 10 3"""
    lines = day(*orders.replace("\n", ";").split(";"), flags=["-vmpt", "-gAMZN"])
    prices = [line.split()[-1].strip("$/share") for line in lines if "purchased" in line]
    assert prices == ["200", "50", "50", "50", "130", "100", "80", "50"]
    medians = [int(line.rpartition("$")[2]) for line in lines if line.startswith("Median")]
    assert medians == [200, 200, 50, 200, 50, 200, 100, 50, 125]
    midpoints = [line for line in lines if line.startswith("Midpoint")]
    assert len(midpoints) == 21
    assert [line.removeprefix("Midpoint of ") for line in midpoints if "$" in line] == [
        "AMD at time 0 is $110",
        *(f"AMZN at time {time} is $75" for time in (4, 5, 6)),
    ]
    assert lines[-9:] == [
        "Commission Earnings: $258",
        "Total Amount of Money Transferred: $12950",
        "Number of Completed Trades: 8",
        "Number of Shares Traded: 127",
        "B bought 50 and sold 22 for a net transfer of $-3900",
        "K bought 32 and sold 0 for a net transfer of $-2400",
        "P bought 0 and sold 90 for a net transfer of $11100",
        "W bought 45 and sold 15 for a net transfer of $-4800",
        "Time travelers would buy AMZN at time: 3 and sell it at time: 4",
    ]


def test_cross_a_whole_session():
    def order(result, number, side, qty, price):
        return " ".join(
            filter(None, [result, f"{10000 + number} IBM", side, f"{qty} {price}.00000"])
        )

    placed = [
        (0, "B", 10, 100),
        (1, "B", 10, 99),
        (2, "S", 5, 101),
        (3, "S", 5, 100),
        (4, "S", 5, 100),
    ]
    later = [(5, "B", 10, 99), (6, "B", 10, 100), (7, "S", 10, 101), (8, "S", 10, 102)]
    later += [(8, "S", 10, 102), (9, "S", 10, 102)]
    actions = [order("O", *o) for o in placed] + ["X 10002"] + [order("O", *o) for o in later]
    actions += ["P", order("O", 10, "B", 13, 102)]
    book = [later[5], later[3], later[2], later[1], placed[1], later[0]]
    assert output("run", "--shards", 2, input="\n".join(actions)).splitlines() == [
        *(order("F", number, "", 5, 100) for number in (3, 0, 4, 0)),
        "X 10002",
        "E 10008 Duplicate order id",
        *(order("P", *entry) for entry in book),
        *(order("F", number, "", 10, 101) for number in (10, 7)),
        *(order("F", number, "", 3, 102) for number in (10, 8)),
    ]


def test_inet_a_whole_session():
    orders = """S,100,550000,1000@10 B,70,558000,1070@20 S,20,540000,2000@30 S,10,550000,1010@40
        B,20,555000,1020@45 S,100,570000,2010@50 B,100,560000,1040@60 B,100,565000,1050@70
        B,100,565000,5000@69 S,250,562000,7000@80""".split()
    actions = [
        *[
            (100, "BOOKED (SELL)", 55, 1000),
            (70, "TRADED", 55, 1000),
            (20, "BOOKED (SELL)", 54, 2000),
        ],
        *[
            (10, "BOOKED (SELL)", 55, 1010),
            (20, "TRADED", 54, 2000),
            (100, "BOOKED (SELL)", 57, 2010),
        ],
        *[(30, "TRADED", 55, 1000), (10, "TRADED", 55, 1010), (60, "BOOKED (BUY)", 56, 1040)],
        *[(100, "BOOKED (BUY)", 56.5, 1050), (100, "BOOKED (BUY)", 56.5, 5000)],
        *[
            (100, "TRADED", 56.5, 5000),
            (100, "TRADED", 56.5, 1050),
            (50, "BOOKED (SELL)", 56.2, 7000),
        ],
    ]
    lines = "".join(f"I,UOCCS,A,{order.replace('@', ' @ ')}\n" for order in orders)
    assert output("run", "--book", "--shards", 2, input=lines).splitlines() == [
        *(
            f"{n} shares {what} at price {round(price * 10000)} ({ref})"
            for n, what, price, ref in actions
        ),
        "I,UOCCS,A,B,60,560000,1040 @ 60",
        "I,UOCCS,A,S,50,562000,7000 @ 80",
        "I,UOCCS,A,S,100,570000,2010 @ 50",
    ]


@pytest.mark.parametrize("binary", [False, True])
def test_feed_a_whole_session(binary, tmp_path):
    first, second, third = 344532111, 344533172, 344533348
    messages = [("A", first, "S", 300, 117.88), ("R", first, 300, 117.84), ("T", first, 100)]
    messages += [("C", first, 100), ("A", second, "B", 200, 117.11), ("A", third, "B", 280, 118.05)]
    messages += [("X", third), ("T", second, 200)]
    layouts = {"A": "<cIc4sId", "X": "<cI4s", "T": "<cI4sI", "C": "<cI4sI", "R": "<cI4sId"}
    data = b""
    for message in messages:
        at = 3 if message[0] == "A" else 2
        fields = [*message[:at], "SPY ", *message[at:]]
        packed = struct.pack(
            layouts[message[0]], *(f.encode() if isinstance(f, str) else f for f in fields)
        )
        data += packed if binary else " ".join(map(str, fields)).encode() + b"\n"
    output("run", "-s", "SPY", "-n", 6, *["-b"] * binary, input=data, cwd=tmp_path)
    assert (tmp_path / "ob.txt").read_text() == "344532111 S 100 117.840000\n"
    assert (tmp_path / "iq.txt").read_text() == "117.840000 118.050000\n"


def lua(*orders):
    calls = {"bid": ("BuyOrder", "buyer"), "quote": ("SellOrder", "seller")}
    text = ""
    for kind, price, amt, who in orders:
        call, role = calls[kind]
        text += f'{call}{{security = "U", {kind} = {price},\n amt = {amt}, {role} = "{who}"}}\n'
    return output("run", input=text).splitlines()


def test_lua_a_sale_is_at_the_sellers_quote():
    sale = '{security = "U", sale_price = 181, amt = 50, buyer = "B", seller = "S"}'
    assert lua(("bid", 182, 100, "B"), ("quote", 181, 50, "S")) == [sale]


def test_lua_the_higher_bid_is_served_first():
    assert lua(("bid", 186.14, 100, "B"), ("bid", 187, 200, "C"), ("quote", 185.32, 300, "S")) == [
        '{security = "U", sale_price = 185.32, amt = 200, buyer = "C", seller = "S"}',
        '{security = "U", sale_price = 185.32, amt = 100, buyer = "B", seller = "S"}',
    ]
