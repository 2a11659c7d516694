"""`shardmarket check`, and the manual's way to back up a folder while its server runs."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.product import ROOT, output, shardmarket, start
from support.served import Server, new

from shardmarket import Client


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A stopped server's folder, with several files of each kind."""
    server = Server(tmp_path_factory.mktemp("sound") / "data", "--snapshot-every", 60).start()
    with Client(server.address) as client:
        for id in range(20):
            client.request(new(id, ["buy", "sell"][id % 2], 1, "5", client="ada"))
    server.stop()
    return server.folder


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "copy")


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir()}


def test_a_sound_folder_is_described_and_left_as_it_is(folder):
    before = contents(folder)
    *_, journal, verdict = output("check", folder).splitlines()
    assert journal == "journal: has all 20 commands" and contents(folder) == before
    assert verdict == f"{folder} is sound: a jsonl market that starts after 20 commands"


@pytest.mark.parametrize("fixture", ["v1/data", "v1/cross", "v2/data", "v2/cross", "v3/data"])
def test_folders_of_each_version_are_sound(fixture):
    result = shardmarket("check", ROOT / "tests/fixtures" / fixture)
    assert result.status == 0 and "is sound" in result.out


def test_a_wrong_byte_in_any_file_is_found_and_all_are_named(folder):
    paths = [path for path in folder.iterdir() if path.name != "terms"]
    for path in paths:
        data = path.read_bytes()
        path.write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    result = shardmarket("check", folder)
    assert result.status == 2 and "is sound" not in result.out
    assert all(f"{path}: damaged" in result.err for path in paths)


def test_archived_files_are_told_of_and_needed_ones_are_missed(folder):
    first, *_, last = sorted(folder.glob("journal-*"))
    first.unlink(), min(folder.glob("fills-*")).unlink()
    result = shardmarket("check", folder)
    assert result.status == 0 and "journal: entries 0 to" in result.out
    assert "fills: fills-000000000000 is gone" in result.out
    last.unlink()
    result = shardmarket("check", folder)
    assert result.status == 2 and f"{last}: missing" in result.err


def test_a_journal_file_cut_between_two_records_is_found(folder):
    first = min(folder.glob("journal-*"))
    data = first.read_bytes()
    first.write_bytes(data[: data.rindex(b"\xf5REC")])
    result = shardmarket("check", folder)
    assert result.status == 2 and "cut short" in result.err


def test_a_folder_that_has_lost_its_only_journal_file_does_not_start_afresh(serve):
    server = serve()
    server.kill()
    (server.folder / "journal-000000000000").unlink()
    for command in ["check"], ["serve", "--listen", ":0", "--data"]:
        result = shardmarket(*command, server.folder)
        assert result.status == 2 and "its journal is missing" in result.err


def test_the_manuals_backup_has_all_that_was_answered_before_it(serve, tmp_path):
    recipe = re.search(
        r"```sh\n(mkdir backup\n.*?)```", (ROOT / "docs/operating.md").read_text(), re.S
    )
    server = serve("--snapshot-every", 3_000, "--batch-size", 100, folder="market")
    orders = tmp_path / "orders.jsonl"
    orders.write_text(output("generate", "--format", "jsonl", "-n", 200_000, "--symbols", 5))
    with start("send", orders, "--to", server.address) as send:
        answered = [send.stdout.readline() for _ in range(15_000)]
        with subprocess.Popen(["cat"], stdin=send.stdout, stdout=subprocess.DEVNULL):
            path = f"PATH={Path(sys.executable).parent}:$PATH\n"
            said = subprocess.run(["sh", "-c", path + recipe[1]], cwd=tmp_path, capture_output=True)
            send.kill()
    assert b"backup is sound" in said.stdout, said.stderr
    assert output("replay", tmp_path / "backup").encode().startswith(b"".join(answered))
    assert "resumed" in serve(folder="backup").log()


@pytest.mark.parametrize("is_released", [False, True])
def test_a_rolled_folder_that_has_lost_its_opening_does_not_start_empty(
    folder, tmp_path, is_released
):
    rolled = tmp_path / "rolled"
    if is_released:
        without = shutil.ignore_patterns("snapshot-*")
        shutil.copytree(ROOT / "tests/fixtures/v2/data", rolled, ignore=without)
    else:
        output("roll", folder, rolled)
    (rolled / "opening").unlink()
    for command in ["check"], ["replay"], ["serve", "--listen", ":0", "--data"]:
        result = shardmarket(*command, rolled)
        assert result.status == 2 and "opening: missing, though a roll made" in result.err
