"""Stored versions: what each must still open, and how damage is told from a later release."""

import resource
import shutil
import struct
import zlib

import msgpack
import pytest
from support.fix import FixClient, has
from support.product import ROOT, output, start
from support.served import kinds, new

from shardmarket import Client, InputError, Market
from shardmarket.storage import records, stored
from shardmarket.storage.folder import DataFolder
from shardmarket.storage.journal import Journal

V1, V2, V3 = (ROOT / f"tests/fixtures/v{version}" for version in (1, 2, 3))


def flipped(data, bit):
    return data[: bit // 8] + bytes([data[bit // 8] ^ 1 << bit % 8]) + data[bit // 8 + 1 :]


def version_1_file(kind, state):
    body = msgpack.packb(state)
    return struct.pack("<24sII", f"shardmarket {kind}\n".encode(), 1, zlib.crc32(body)) + body


def version_1_folder(path, format, *entries):
    """Each entry is its commands as (op, price, qty, id), its sender, and what else it says."""
    path.mkdir()
    terms = {"format": format, "commission_rate": "0.01"}
    (path / "terms").write_bytes(version_1_file("terms", terms))
    journal, seq = records.file_head(1), 0
    for number, (commands, sender, more) in enumerate(entries):
        packed = b"".join(
            struct.pack("<7q", index << 32 | op, int(op == 0), price, qty, id, 0, -1)
            for index, (op, price, qty, id) in enumerate(commands)
        )
        names = ([b"", b"X"], [b""]) if number == 0 else ([], [])
        senders = struct.pack("<i", sender) * len(commands)
        header = [
            number,
            seq,
            len(commands),
            0,
            b"",
            *names,
            [],
            [],
            senders,
            [],
            more.get("closed", []),
        ]
        entry = header, packed, more.get("opened", []), [[sender, len(commands), -1, 0]]
        journal += records.record_of(msgpack.packb(entry))
        seq += len(commands)
    (path / "journal-000000000000").write_bytes(journal)


@pytest.mark.parametrize(
    "path", [V1 / "data/snapshot-000000000004", V2 / "data/terms", V3 / "data/terms"]
)
def test_any_wrong_bit_in_a_files_head_is_damage_and_never_a_later_release(path):
    data, kind = path.read_bytes(), path.name.partition("-")[0]
    assert stored.decode(kind, data, "here")
    for bit in range(32 * 8):
        with pytest.raises(stored.Damaged):
            stored.decode(kind, flipped(data, bit), "here")


def test_a_later_release_is_named_as_such(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(stored, "VERSION", 4)
        later = stored.encode("snapshot", {})
    with pytest.raises(InputError, match="version 4 needs a later release"):
        stored.decode("snapshot", later, "here")
    for head, complaint in [
        (records.file_head(4), "version 4 needs a later release"),
        *((flipped(records.file_head(2), bit), "damaged") for bit in range(28 * 8)),
        *((flipped(records.file_head(3), bit), "damaged") for bit in range(28 * 8)),
    ]:
        (tmp_path / "journal-000000000000").write_bytes(head)
        with pytest.raises(InputError, match=complaint):
            list(Journal(str(tmp_path), print).entries(0))


def test_a_folder_opens_that_speaks_of_a_session_after_its_end(serve, tmp_path):
    version_1_folder(
        tmp_path / "data",
        "cross",
        ([(0, 500_000, 1, 1)], 1, {"opened": [[1, "my-token", b""]]}),
        ([], 1, {"closed": [1]}),
        ([(0, 500_000, 1, 2)], 1, {}),
    )
    server = serve()
    for _ in range(2):
        assert output("send", "--to", server.address, input="P").count("\n") == 2
        server.kill()
        server.start()


def test_a_folder_opens_whose_last_entry_asks_for_more_listings_than_memory_holds(serve, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1500 << 20,) * 2)

    orders = [(0, 500_000, 1, id) for id in range(1, 5_001)]
    version_1_folder(
        tmp_path / "data",
        "cross",
        (orders, 1, {"opened": [[1, "my-token", b""]]}),
        ([*[(8, 0, 0, 0)] * 10_000, (0, 600_000, 7, 9_999)], 1, {}),
    )
    server = serve("--shards", 1, preexec_fn=cap)
    listed = output("send", "--to", server.address, input="P").splitlines()
    assert len(listed) == 5_001 and listed[0] == "P 9999 X B 7 6.00000"
    resumed = server.connect()
    resumed.send("@resume 1 my-token 0")
    assert resumed.line().startswith("@error the session has ended")
    with start("replay", server.folder, "--shards", 0, preexec_fn=cap) as replay:
        assert replay.stdout.read(14) == b"P 1 X B 1 5.00"
        replay.kill()


@pytest.mark.parametrize("is_archived", [False, True])
def test_positions_that_a_version_1_snapshot_lacks_come_from_the_journal(is_archived, tmp_path):
    shutil.copytree(V1 / "data", tmp_path / "data")
    path = tmp_path / "data/snapshot-000000000004"
    state = msgpack.unpackb(path.read_bytes()[32:], strict_map_key=False)
    tapes = state["reporter"]["market_data"]
    tapes[0] = next(filter(None, tapes))  # as if a second symbol had traded
    path.write_bytes(version_1_file("snapshot", state))
    if is_archived:
        (tmp_path / "data/journal-000000000000").unlink()
    notices = []
    folder = DataFolder(str(tmp_path / "data"), notices.append)
    assert folder.latest_snapshot()[0] == 4
    first, state = folder.latest_snapshot(needs_accounts=True)
    assert first == (4 if is_archived else 0)
    assert not state or state["reporter"]["cash_and_fills"]["notice"].startswith("positions, fees")


def test_many_short_listings_of_version_1_are_still_given(serve, tmp_path):
    commands = [step for id in range(1, 21) for step in [(0, 500_000, 1, id), (8, 0, 0, 0)]]
    version_1_folder(tmp_path / "data", "cross", (commands, 1, {"opened": [[1, "my-token", b""]]}))
    resumed = serve().connect()
    resumed.send("@resume 1 my-token 0")
    lines = [line for line in resumed.finish() if not line.startswith("@")]
    assert len(lines) == 210 and output("replay", tmp_path / "data").splitlines() == lines


@pytest.mark.parametrize("keeps_snapshots", [True, False])
def test_a_data_folder_of_version_2_opens(serve, keeps_snapshots, tmp_path):
    left_out = shutil.ignore_patterns("" if keeps_snapshots else "snapshot-*")
    shutil.copytree(V2 / "data", tmp_path / "data", ignore=left_out)
    assert output("replay", tmp_path / "data") == (V2 / "events.jsonl").read_text()
    server = serve("--shards", 2, "--fix", ":0")
    di = FixClient("di").connect(server.said("FIX clients on"))
    di.seq = 7
    di.log_on().send("2", "7=2 16=2")
    di.expect("34=2 43=Y 11=carried 150=0")
    for name in "carried", "today":
        di.send("F", f"11=no-{name} 41={name} 55=F 54=1")
        di.expect(f"41={name} 150=4")
    di.log_out()
    with Client(server.address, token="fixture-token") as ada, Client(server.address) as cy:
        assert ada.records_sent == 3 and kinds(ada.receive(60))[-1] == "trade"
        assert [(e["id"], e["qty"]) for e in cy.orders("cy")] == [("carried", "0.5")]
        assert kinds(cy.receive()) == ["trade"]  # it waited for the name
        assert cy.request(new(5, "buy", 1, "10.01"))[0]["reason"] == "off_tick"
        assert cy.request(new(5, "buy", 1, "10", "Y"))[0]["reason"] == "halted"
        assert cy.request(new(5, "buy", 9, "10", client="bo"))[0]["reason"] == "max_position"
        events = cy.request(new(5, "buy", "3.5", "11"))
    assert [(e["type"], e["qty"]) for e in events[1:]] == [
        *[("trade", "0.5"), ("trade", "2"), ("trade", "1")],
        *[("triggered", "1"), ("trade", "1")],
    ]
    assert "Number of Shares Traded: 7\n" in server.stop()


def test_a_cross_folder_of_version_2_remembers_its_ids(serve, tmp_path):
    shutil.copytree(V2 / "cross", tmp_path / "data")
    client = serve().connect()
    client.send("O 1 MSFT B 1 1", "X 2", "P")
    assert client.finish() == ["E 1 Duplicate order id", "X 2", "P 3 IBM S 7 12.00000"]


@pytest.fixture(params=["snapshot", "journal"])
def resume_fix(request, serve, tmp_path):
    """Serves a copy of a folder that make_v3.py made, and logs its client on."""

    def resumed(path):
        left_out = shutil.ignore_patterns("" if request.param == "snapshot" else "snapshot-*")
        shutil.copytree(path, tmp_path / "data", ignore=left_out)
        server, di = serve("--fix", ":0", "--snapshot-every", 1), FixClient("di")
        di.seq = 11
        di.connect(server.said("FIX clients on")).log_on().rest()
        if request.param == "journal":
            return di
        server.kill()  # so that what it read has been stored again
        return di.connect(server.start().said("FIX clients on")).log_on()

    return resumed


def test_fix_orders_of_version_2_keep_the_books_and_the_reports_that_they_had(resume_fix):
    di = resume_fix(V2 / "fix")
    di.send("2", "7=4 16=4")
    di.expect("43=Y 11=replaced 150=5 18=6")
    di.send("2", "7=6 16=6")
    di.expect("43=Y 11=march 150=8 39=8 37=NONE")
    di.send("D", "11=filled 55=X 54=1 40=2 44=1 38=1")
    di.expect("150=0")  # its reset forgot the first
    di.send("G", "11=g 41=march 55=ES 167=FUT 200=202703 54=1 40=2 38=6 1=mine")
    di.expect("150=5 55=ES 200= 1=mine")
    di.send("D", "11=june 55=ES 167=FUT 200=202706 54=2 40=1 38=1")
    has(di.rest()[-1], "39=4 14=0")
    di.send("F", "11=f 41=two 55=IBM 22=4 48=TWO 54=1")
    di.expect("150=4")
    di.log_out()


def test_a_data_folder_of_version_3_opens(resume_fix):
    assert output("replay", V3 / "data") == (V3 / "events.jsonl").read_text()
    di = resume_fix(V3 / "data")
    di.send("2", "7=4 16=4")
    di.expect("43=Y 11=replaced 150=5 18=")
    di.send("2", "7=6 16=6")
    di.expect("43=Y 11=march 150=8 39=0 200=202703")
    di.send("D", "11=filled 55=X 54=1 40=2 44=10 38=5 59=1", header="97=Y")
    di.expect("150=I 39=2 14=5")
    di.send("H", "11=reused 55=X 54=1")
    di.expect("11=replaced 39=0")
    for name, instrument in ("two", "55=IBM 22=4 48=TWO"), ("march", "55=ES 200=202703"):
        di.send("D", f"11=to-{name} {instrument} 54=2 40=1 38=5")
        has(di.rest()[-1], f"11={name} 39=2 {instrument}")
    di.log_out()


@pytest.mark.parametrize("archived", ["", "journal-000000000000", "snapshot-*"])
def test_accounts_tokens_and_settings_of_version_3_open(archived, serve, tmp_path):
    shutil.copytree(V3 / "data", tmp_path / "data", ignore=shutil.ignore_patterns(archived))
    server = serve()
    with Client(server.address, token="fixture-token") as ada:
        assert ada.account("ada") == {"positions": {"N": -5}, "cash": "49.5", "fees": "0.5"}
        assert [(fill["id"], fill["qty"]) for fill in ada.fills("ada")] == [("ask", 2), ("ask", 3)]
        assert len(ada.fills("di")) == 2 and ada.records_sent == 1 + 3
        *waiting, accepted = ada.request(new(1, "buy", 1, "1.000000001", "N", client="ada"))
    assert (kinds(waiting), accepted["price"]) == (["trade"] * 2, "1")


def test_a_saved_market_of_version_3_opens():
    market = Market.load(V3 / "saved.market")
    assert (str(market.order("X", "a", client="ada").qty), market.position("bo", "X")) == ("1.5", 1)
