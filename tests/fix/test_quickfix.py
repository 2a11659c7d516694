"""A real QuickFIX initiator, which validates all that we send against its own dictionaries."""

import json
import os
import random
import subprocess
import sys
import time
from collections import Counter
from decimal import Decimal
from functools import partial
from importlib.metadata import files
from itertools import takewhile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.fix import has, parsed, stamp
from support.fix_books import Books, subscription
from support.product import EXAMPLES, PATIENCE_SECONDS, eventually, output, read_line
from support.served import new

from shardmarket import Subscriber
from shardmarket.fix.codec import order_tags
from shardmarket.fix.codec.dictionary import FIRST_MEMBER, GROUP_OF, VERSIONS
from shardmarket.fix.orders import order_values

pytestmark = [pytest.mark.quickfix, pytest.mark.parametrize("version", ["4.2", "4.4"])]


def dictionary(version):
    name = f"FIX{version.replace('.', '')}.xml"
    return next(path for path in files("quickfix-ssl") if path.name == name).locate().resolve()


class Initiator:
    def __init__(self, folder, address, version, more):
        host, _, port = address.rpartition(":")
        settings = folder / "initiator.cfg"
        settings.write_text(
            "[DEFAULT]\nConnectionType=initiator\nStartTime=00:00:00\nEndTime=00:00:00\n"
            f"HeartBtInt=30\nReconnectInterval=1\nFileStorePath={folder / 'store'}\n"
            f"UseDataDictionary=Y\nDataDictionary={dictionary(version)}\n"
            f"SocketConnectHost={host}\nSocketConnectPort={port}\n{more}\n"
            f"[SESSION]\nBeginString=FIX.{version}\nSenderCompID=ada\nTargetCompID=SHARDMARKET\n"
        )
        script = [sys.executable, Path(__file__).with_name("initiator.py"), settings]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(script, bufsize=0, **pipes)

    def send(self, text):
        now = f" 60={stamp(time.time())}" if text[3] in "DFGq" else ""
        handling = " 21=1" if text[3] in "DG" else ""
        self.process.stdin.write(f"{text}{handling}{now}\n".encode())

    def receive(self):
        while not (line := read_line(self.process.stdout)).startswith("in "):
            assert line.startswith("log"), line
        return parsed(line[3:])

    def expect(self, text):
        return has(self.receive(), text)

    def ask(self, request, answer):
        self.send(request)
        return self.expect(answer)

    def market_data(self):
        """All that comes before a new snapshot, which waits its turn behind each changed book."""
        self.send("35=V " + subscription("end", "END", kind=0))
        return list(takewhile(lambda message: message.get(262) != "end", iter(self.receive, None)))


@pytest.fixture
def initiate(tmp_path, version):
    started = []

    def logged_on(server, more=""):
        started.append(Initiator(tmp_path, server.said("FIX clients on"), version, more))
        assert read_line(started[-1].process.stdout).strip() == "logon"
        return started[-1]

    yield logged_on
    for initiator in started:
        initiator.process.kill()
        initiator.process.communicate()


def test_every_message_passes_validation(serve, initiate, version):
    server = serve("--fix", ":0", "--clock", "gateway")
    ada, bo, is_old = initiate(server), server.connect(), version == "4.2"
    buy, fill = "55=X 54=1", "150=1" if is_old else "150=F"
    ada.ask(f"35=D 11=a {buy} 40=2 44=10 38=10000 1=acct", "35=8 150=0 39=0 151=10000 1=acct")
    bo.send(new(1, "sell", 1600, "10", client="bo"))
    ada.expect(f"35=8 11=a {fill} 39=1 32=1600 31=10 14=1600 151=8400 6=10")
    assert [bo.event().get("buyer") for _ in range(2)] == [None, "ada"]
    ada.ask(f"35=G 11=b 41=a {buy} 40=2 44=10 38=8000", "35=8 150=5 11=b 41=a 151=6400")
    ada.ask(f"35=G 11=c 41=b {buy} 40=1 38=8000", "35=9 434=2 39=1")
    ada.ask(f"35=H 11=b {buy}", "35=8 39=1 14=1600 " + ("20=3" if is_old else "150=I"))
    ada.ask(f"35=H 11=nothing {buy}", "35=8 39=8 103=5")
    ada.ask(f"35=F 11=d 41=b {buy} 38=8000", "35=8 150=4 39=4 151=0")
    ada.ask(f"35=F 11=e 41=d {buy} 38=8000", "35=9 434=1 102=0 39=4")
    ada.ask(f"35=F 11=f 41=nothing {buy} 38=1", "35=9 102=1 37=NONE")
    ada.ask(f"35=F 11=f 41=a {buy} 38=1", "35=9 102=" + ("2" if is_old else "6"))
    ada.ask(f"35=D 11=a {buy} 40=1 38=1", "35=8 150=8 103=6")
    ada.ask(f"35=D 11=g {buy} 40=1", "35=8 150=8 58=OrderQty~(38)~is~missing")
    ada.ask(f"35=D 11=h {buy} 40=P 38=1", "35=8 150=8")
    for number, terms in enumerate(["40=1", "40=2 44=9 59=3", "40=2 44=9 59=4"]):
        ada.ask(f"35=D 11=i{number} {buy} 38=5 {terms}", "150=0")
        ada.expect("150=4 58=unfilled")
    for life in 1, 5, 30:  # on a busy machine a short one is over on arrival
        terms = f"38=5 40=2 44=9 59=6 126={stamp(time.time() + life)}"
        if ada.ask(f"35=D 11=j{life} {buy} {terms}", "59=6")[150] == "0":
            break
    ada.expect(f"11=j{life} 150=C 39=C")
    resting = ["40=3 99=20", "40=4 99=20 44=21", "40=2 44=9 111=2 59=1", "40=2 44=9 18=6"]
    for number, terms in enumerate(resting):
        report = ada.ask(f"35=D 11=k{number} {buy} 38=5 {terms}", f"150=0 {terms}")
    bo.send({"op": "modify", "symbol": "X", "client": "ada", "id": int(report[37]), "qty": 3})
    ada.expect("150=D 151=3")
    ada.ask("35=R 131=quote", "35=j 372=R 380=3")
    ada.ask(f"35=D 11=l {buy} 40=1 38=five", "35=3 371=38 373=6")
    if not is_old:
        ada.ask("35=q 11=m 530=2", "35=r 531=0 532=0")
        ada.ask("35=q 11=m 530=7", "35=r 531=0")
        ada.ask("35=q 11=n 530=1 55=X 54=1", "35=r 11=n 531=1")
        assert [ada.expect("150=4")[11] for _ in resting] == ["k0", "k1", "k2", "k3"]
    bo.send(new(2, "sell", 2, "5", "Y", client="bo"), new(3, "buy", 1, "5", "Y", client="bo"))
    ada.ask("35=D 11=o 55=Y 54=1 38=1 40=3 99=5", "150=0")
    ada.expect("11=o 150=D 39=0 58=triggered")
    ada.expect("11=o 39=2 31=5")
    option = "55=X 167=OPT 200=209003 201=1 202=1.5 48=own 15=USD 54=1"
    option += "" if is_old else " 541=20900316 461=OCAXXX"
    ada.ask(f"35=D 11=p {option} 22=101 205=16 38=1 40=2 44=1", f"150=0 {option} 22=")
    ada.ask(f"35=D 11=p {buy} 38=2 40=1", f"150=8 39=0 {option}")
    ada.ask(f"35=D 11=q {option} 22=8 40=1", f"150=8 39=8 {option} 22=8")
    ada.ask(f"35=H 11=nothing {option}", f"39=8 {option}")
    if not is_old:
        ada.ask(f"35=q 11=r 530=1 {option.replace('15=USD', '22=101')}", "531=1 200=209003")
        ada.expect(f"11=p 150=4 {option}")
    ada.ask("35=1 112=end", "35=0 112=end")


def test_every_report_arrives_once_though_the_server_is_killed(serve, initiate, version):
    server = serve("--fix", ":0", "--snapshot-every", 500)
    address, ada = server.said("FIX clients on"), initiate(server)
    pairs, reports = 600, []
    for turn in range(3):
        for number in range(turn * pairs // 3, (turn + 1) * pairs // 3):
            ada.send(f"35=D 11=b{number} 55=X 54=1 40=2 44=10 38=5")
            ada.send(f"35=D 11=s{number} 55=X 54=2 40=2 44=10 38=5")
        while len(reports) < turn * pairs * 4 // 3 + 20:
            reports.append(ada.receive())
        server.kill()
        server.start("--fix", address)
    while len(reports) < 4 * pairs:
        reports.append(ada.receive())
    assert set(Counter((report[11], report[39]) for report in reports).values()) == {1}
    assert Counter(report[39] for report in reports) == {"0": 2 * pairs, "2": 2 * pairs}
    assert len({report[17] for report in reports}) == len(reports)
    ada.ask("35=H 11=b0 55=X 54=1", "17=0 39=2 14=5")
    server.stop()
    assert output("replay", server.folder).count('"trade"') == pairs


def random_flow(rng, symbols, count):
    for id in range(count):
        symbol, side = symbols[id % len(symbols)], rng.choice(["buy", "sell"])
        earlier = {"symbol": symbol, "id": id - len(symbols) * rng.randint(1, 9), "client": "bo"}
        price = str(100 + (rng.randint(-30, 4) if side == "buy" else rng.randint(-4, 30)) / 4)
        if earlier["id"] >= 0 and rng.random() < 0.3:
            yield earlier | rng.choice([{"op": "cancel"}, {"op": "modify", "price": price}])
        else:
            more = {"peak": 3} if rng.random() < 0.2 else {}
            yield new(id, side, rng.randint(4, 40), price, symbol, client="bo", **more)


def test_its_book_from_our_market_data_equals_a_subscribers(serve, initiate, version):
    server = serve("--fix", ":0", "--clock", "gateway", "--shards", 2)
    ada, rng = initiate(server), random.Random(version)
    names = {"A": "A", "B": "B", "ES": "ES:OPT:209003:C:1.5"}
    asked = "A", "B", "ES 167=OPT 200=209003 201=1 202=1.5"
    flow = list(random_flow(rng, list(names.values()), 3_000))
    books, trades = {"x": Books(), "w": Books(), "top": Books()}, []
    with Subscriber(server.address) as subscriber:
        ada.send("35=V " + subscription("x", *asked))
        books["x"].take(*(ada.expect("35=W 268=0") for _ in asked))
        for start in range(0, len(flow), 20):
            if start == 1_000:
                ada.send("35=V " + subscription("w", *asked, depth=10, more="265=0"))
                ada.send("35=V " + subscription("top", *asked, depth=1, types="01"))
            bo = server.connect()
            bo.send(*flow[start : start + 20])
            trades += [event for event in map(json.loads, bo.finish()) if event["type"] == "trade"]
        while messages := ada.market_data():
            for message in (message for message in messages if message[35] != "B"):
                books[message[262]].take(message)
        for symbol, name in names.items():
            bids, offers = depth = books["x"].depth(symbol)
            assert len(bids) == len(offers) == 10 and books["w"].depth(symbol) == depth
            assert books["top"].depth(symbol) == (bids[:1], offers[:1])
            eventually(partial(shows, subscriber, name, depth))
            due = [(Decimal(t["price"]), t["qty"]) for t in trades if t["symbol"] == name]
            assert books["x"].trades[symbol] == due and len(due) > 50
    ada.ask("35=V " + subscription("x", "A"), "35=Y 281=1")
    ada.ask("35=V " + subscription("y", "A", depth=99), "35=Y 281=5")
    ada.ask("35=1 112=end", "35=0 112=end")


def test_our_lists_pass_validation(serve, initiate, version):
    server = serve("--fix", ":0", "--clock", "gateway", "--taker-rate", "0.001")
    ada, bo = initiate(server), server.connect()
    if version == "4.2":
        ada.ask("35=AF 584=a 585=7", "35=3 373=11")
        return
    ada.ask("35=x 320=a 559=4", "35=y 320=a 560=2 893=Y")
    ada.ask("35=AF 584=a 585=7", "35=8 584=a 911=0 912=Y")
    ada.ask("35=AD 568=a 569=0", "35=AQ 568=a 748=0 750=1")
    bo.send(*(new(1, "sell", 2, "10", f"S{number}", client="bo") for number in range(150)))
    bo.finish()
    ada.ask("35=x 320=b 559=4", "35=y 560=0 393=150 146=100 893=N")
    assert ada.expect("35=y 146=50 893=Y").entries[-1] == {55: "S149"}
    ada.ask("35=D 11=a 55=S1 54=1 40=2 44=10 38=5 1=acct", "150=0")
    order_id = ada.expect("150=F")[37]
    ada.ask("35=AF 584=b 585=1 55=S1", "35=8 150=I 11=a 39=1 151=3 584=b 911=1 912=Y")
    dates = "580=2 75=20200101 75=20900101 60=20900101-12:00:00"
    ada.ask(f"35=AD 568=b 569=1 55=S1 {dates}", "35=AQ 748=1 749=0 750=0")
    report = ada.expect("35=AE 568=b 571=1 55=S1 32=2 31=10 912=Y")
    assert report.entries == [{54: "1", 37: order_id, 12: "0.02", 13: "3"}]
    ada.ask("35=x 320=c 559=2", "35=y 560=1")
    ada.expect("35=B")
    ada.ask("35=AF 584=c 585=8", "35=j 379=c 380=0")
    ada.ask("35=AD 568=c 569=4", "35=AQ 749=8 750=2")
    ada.ask("35=1 112=end", "35=0 112=end")


def shows(subscriber, symbol, depth):
    subscriber.poll(0.05)
    update = subscriber.latest.get(symbol)
    return update and tuple([tuple(level) for level in side] for side in update.depth) == depth


def test_it_follows_a_reset_that_we_announce(serve, initiate, configured):
    server = serve(*configured("reset_on_logon = true"))
    address, ada = server.said("FIX clients on"), initiate(server)
    ada.ask("35=D 11=a 55=X 54=1 40=2 44=10 38=5", "35=8 34=2 150=0")
    server.kill()
    server.start("--fix", address)
    while read_line(ada.process.stdout).strip() != "logon":
        pass
    ada.ask("35=H 11=a 55=X 54=1", "35=8 34=2 39=0 151=5")


def test_it_trades_over_tls(serve, initiate, tmp_path):
    keys = tmp_path / "keys"
    output("keygen", keys, "ada")
    tls = (
        f"ClientCertificateFile={keys}/ada.crt\nClientCertificateKeyFile={keys}/ada.crt_secret\n"
        f"CertificationAuthoritiesFile={keys}/server.crt\nCertificateVerifyLevel=1\n"
    )
    ada = initiate(serve("--fix", ":0", "--keys", keys), tls)
    ada.ask("35=D 11=a 55=X 54=1 40=2 44=10 38=5", "35=8 150=0")


def test_the_example(serve, version):
    address = serve("--fix", ":0").said("FIX clients on")
    example = [sys.executable, os.fspath(EXAMPLES / "fix_client.py"), address, version]
    for _ in range(2):
        printed = subprocess.check_output(example, text=True, timeout=PATIENCE_SECONDS)
        assert printed.splitlines()[-1].split()[1:] == "canceled filled 40 open 0".split()


def test_our_dictionary_takes_all_that_quickfixs_allows(version):
    ours, theirs = VERSIONS[f"FIX.{version}".encode()], ElementTree.parse(dictionary(version))
    types = {message.get("msgtype").encode() for message in theirs.iter("message")}
    assert types <= ours.message_types
    for field in theirs.find("fields"):
        assert (tag := int(field.get("number"))) <= ours.last_tag
        if tag in ours.words:
            assert {value.get("enum").encode() for value in field} <= ours.words[tag]


def fields_under(root, node, group=0):
    """The tag of each field, with the count of the group that it is in."""
    numbers = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
    for child in node:
        if child.tag == "component":
            component = root.find(f"components/component[@name='{child.get('name')}']")
            yield from fields_under(root, component, group)
        else:
            yield numbers[child.get("name")], group
            yield from fields_under(root, child, numbers[child.get("name")])


def test_each_tag_of_each_order_message_is_in_our_tables(version):
    root = ElementTree.parse(dictionary(version)).getroot()
    messages = [each for each in root.iter("message") if each.get("msgtype") in order_tags.BY_TYPE]
    assert len(messages) == (4 if version == "4.2" else 5)
    for message in messages:
        firsts = {}
        for tag, group in fields_under(root, message):
            assert tag in order_tags.BY_TYPE[message.get("msgtype")]
            if group:
                assert (GROUP_OF[tag], FIRST_MEMBER[group]) == (
                    group,
                    firsts.setdefault(group, tag),
                )
    if version == "4.4":
        names = {int(field.get("number")): field.get("name") for field in root.find("fields")}
        assert order_tags.REFUSED.items() <= names.items()


def test_each_value_that_we_do_not_list_is_refused(rig, version):
    ada, root = rig(clock="gateway").client(version=version).log_on(), dictionary(version)
    for tag, obeyed in order_values.OBEYED.items():
        taken = {*obeyed, *(order_values.HARMLESS_INSTRUCTIONS if tag == 18 else ())}
        field = ElementTree.parse(root).find(f"fields/field[@number='{tag}']")
        values = {value.get("enum") for value in field}
        assert taken < values
        for value in values - taken:
            order = {11: f"{tag}-{value}", 55: "X", 54: 1, 40: 2, 44: 10, 38: 1, tag: value}
            ada.send("D", " ".join(f"{key}={each}" for key, each in order.items()))
            assert f"not '{value}'" in ada.expect("150=8")[58]
