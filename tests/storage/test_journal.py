"""The data folder: torn, damaged, full, contested, and written by an earlier release."""

import json
import resource
import shutil

import pytest
from support.product import ROOT, output, shardmarket
from support.served import kinds, new

from shardmarket import Client, InputError
from shardmarket.storage.journal import Journal

FIXTURES = ROOT / "tests/fixtures/v1"


@pytest.fixture
def journal(serve):
    """A killed server, its journal file, and where each of its three records starts."""
    server = serve()
    path, starts = server.folder / "journal-000000000000", []
    client = server.connect()
    for id in 1, 2, 3:
        starts.append(path.stat().st_size)
        client.send(new(id, "buy", 1, "5"))
        client.event()
    server.kill()
    return server, path, starts


def resume(folder):
    """Recover as a server does. Returns the entries and the notices."""
    notices = []
    journal = Journal(str(folder), notices.append)
    entries = list(journal.entries(0))
    journal.resume()
    journal.close()
    return entries, notices


def test_a_cut_at_every_byte_of_the_last_record_loses_only_that_record(journal):
    server, path, starts = journal
    whole = path.read_bytes()
    for size in range(starts[2] + 1, len(whole)):
        path.write_bytes(whole[:size])
        entries, notices = resume(server.folder)
        assert len(entries) == 2 and path.read_bytes() == whole[: starts[2]]
        assert f"torn tail of {size - starts[2]} bytes at byte {starts[2]}" in notices[0]


@pytest.mark.parametrize("tail", [bytes(4096), b"not a record at all, and longer than a head"])
def test_a_server_drops_a_torn_tail_and_carries_on(journal, tail):
    server, path, _ = journal
    path.write_bytes(path.read_bytes() + tail)
    with Client(server.start().address) as client:
        assert kinds(client.request(new(9, "sell", 3))) == ["accepted", *["trade"] * 3]
    assert "dropped a torn tail" in server.log() and "Trades: 3\n" in server.stop()
    assert shardmarket("replay", server.folder).err == ""


def test_a_wrong_byte_anywhere_is_refused_with_its_position(journal):
    server, path, starts = journal
    whole = path.read_bytes()
    for at in range(starts[0], len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        with pytest.raises(
            InputError, match=f"damaged at byte {max(s for s in starts if s <= at)}:"
        ):
            resume(server.folder)
    for command in ["serve", "--listen", ":0", "--data"], ["replay"]:
        result = shardmarket(*command, server.folder)
        assert result.status == 2 and f"{path}: damaged at byte {starts[2]}" in result.err
    assert path.stat().st_size == len(whole)


def test_a_folder_refuses_a_second_server_and_other_terms(serve):
    server = serve()
    flags = "serve", "--listen", ":0", "--data", server.folder
    assert "another server is using this folder" in shardmarket(*flags).err
    server.stop()
    assert "holds a jsonl market" in shardmarket(*flags, "--format", "day").err
    assert "has the commission rate 0.01" in shardmarket(*flags, "--commission-rate", "2%").err


def test_a_full_disk_stops_answers_and_loses_none_given(serve):
    server = serve(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)))
    client, answered = server.connect(), []
    while len(answered) < 100:
        client.send(new(len(answered), "buy", 1, "5"))
        if not (line := client.line()):
            break
        answered.append(line)
    assert server.process.wait(60) == 3 and "can't write" in server.log()
    assert 0 < len(answered) < 100 and output("replay", server.folder).splitlines() == answered


def test_a_restart_reads_a_snapshot_and_falls_back_from_a_damaged_one(serve):
    server = serve("--snapshot-every", 30, "-t")
    with Client(server.address) as client:
        for id in range(20):
            client.request(new(id, "sell" if id % 2 else "buy", id + 1, "5", client=f"c{id % 3}"))
    report = server.stop()
    _, latest = sorted(server.folder.glob("snapshot-*"))
    latest.write_bytes(latest.read_bytes()[:-1])
    assert server.start("--shards", 3).stop() == report and "damaged" in server.log()
    (server.folder / "journal-000000000000").unlink()
    assert server.start().stop() == report
    assert "journal-000000000000: missing" in shardmarket("replay", server.folder).err


@pytest.mark.parametrize("keeps_snapshots", [True, False])
def test_a_data_folder_of_version_1_opens(serve, keeps_snapshots, tmp_path):
    left_out = shutil.ignore_patterns("" if keeps_snapshots else "snapshot-*")
    shutil.copytree(FIXTURES / "data", tmp_path / "data", ignore=left_out)
    events = (FIXTURES / "events.jsonl").read_text().splitlines()
    assert output("replay", tmp_path / "data").splitlines() == events
    server = serve("--shards", 2)
    client = server.connect()
    client.send("@resume 1 fixture-token 2", new(9, "buy", 9, client="cy"))
    lines = [line for line in client.finish() if not line.startswith("@")]
    assert lines[: len(events) - 2] == events[2:]
    fills = [
        (e["maker"], e["qty"]) for e in map(json.loads, lines[len(events) - 2 :]) if "maker" in e
    ]
    assert fills == [(3, 4), (1, 3)]
    assert "Transferred: $93.5\n" in server.stop()


def test_a_cross_folder_of_version_1_remembers_its_ids(serve, tmp_path):
    shutil.copytree(FIXTURES / "cross", tmp_path / "data")
    client = serve().connect()
    client.send("O 1 MSFT B 1 1", "O 3 MSFT B 1 1", "X 2", "P")
    duplicates = [f"E {id} Duplicate order id" for id in (1, 3)]
    assert client.finish() == [*duplicates, "X 2", "P 3 IBM S 7 12.00000"]


def test_a_start_passes_over_a_snapshot_that_it_cannot_read_and_files_that_are_not_its_own(serve):
    server = serve()
    with Client(server.address) as client:
        client.request(new(1, "buy", 1, "5"))
    server.stop()
    (server.folder / "snapshot-000000000009").mkdir()
    for stray in "snapshot-5", "journal-20260105":
        (server.folder / stray).touch()
    log = server.start().log()
    assert "Is a directory; reading more of the journal" in log and "after 1 commands" in log
