"""A folder remembers the settings that change results, until a flag or a file changes them."""

import shutil

from support.product import ROOT, output, shardmarket
from support.served import kinds, new

from shardmarket import Client
from shardmarket.storage.folder import DataFolder


def restarted(server, *flags):
    server.kill()
    server.flags = flags
    return server.start()


def outcomes(server, *records):
    with Client(server.address) as client:
        return [client.request(record)[-1] for record in records]


def test_the_clock_runs_on_without_its_flag_until_it_is_changed(serve, tmp_path):
    server = serve("--clock", "gateway")
    long_ago = new(1, "sell", 5, "10", expires=1_000)
    assert outcomes(restarted(server), long_ago)[0]["reason"] == "expired"
    assert "clock is gateway, as the folder remembers" in server.log()
    server.stop()
    output("roll", server.folder, tmp_path / "next")
    server = serve(folder="next")
    assert "clock is gateway" in server.log()
    assert "clock was gateway, and is records" in restarted(server, "--clock", "records").log()
    assert kinds(outcomes(restarted(server), long_ago)) == ["accepted"]
    assert "Z clock" not in server.log()


def test_limits_and_rounding_are_remembered(serve):
    server = serve("--round", "--max-open-orders", 1, "--max-name-bytes", 3, "--max-time-step", 9)
    orders = [new(1, "buy", 1, "1.000000001", time=0), new(2, "buy", 1, "1")]
    orders += [new(3, "buy", 1, None, "LONG"), {"op": "orders", "time": 10}]
    rounded, *refused = outcomes(restarted(server), *orders)
    assert rounded["price"] == "1"
    for event, setting in zip(refused, ["open_orders", "name_bytes", "time_step"], strict=True):
        assert f"(max_{setting})" in event["message"]


def test_a_files_setting_outlasts_a_start_with_no_file_but_not_its_removal(serve, tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text('[fix]\ncomp_id = "VENUE"\nclients = ["ada"]\n[caps]\nsessions = 2\n')
    server = restarted(serve("--config", config, "--clock", "gateway"), "--fix", ":0")
    assert "fix is {comp_id = VENUE, clients = ['ada']}, as the folder" in server.log()
    assert "without --keys they hold nobody back" in server.log()
    config.write_text("")
    log = restarted(server, "--config", config).log()
    assert "caps was {sessions = 2}, and is {}" in log and "clock is gateway" in log
    assert "Z fix" not in restarted(server).log()


def test_keys_and_operators_are_not_remembered_but_their_absence_is_told(serve, tmp_path):
    output("keygen", tmp_path / "keys", "desk")
    log = restarted(serve("--keys", tmp_path / "keys", "--operators", "desk")).log()
    assert "no longer among the operators: desk" in log and "the last start had --keys" in log


def test_a_released_folder_that_ran_on_the_gateways_clock_runs_on_it_again(serve, tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/v2/fix", tmp_path / "data")
    folder = DataFolder(str(tmp_path / "data"), print)
    folder.write_terms(folder.read_terms()._replace(time_unit_ns=1_000_000))
    assert "clock is gateway, as the folder remembers" in serve().log()


def test_a_start_that_fails_changes_nothing_that_is_remembered(serve):
    server, other = serve("--clock", "gateway"), serve(folder="other")
    server.stop()
    flags = "--data", server.folder, "--clock", "records", "--listen", other.address
    assert "already in use" in shardmarket("serve", *flags).err
    assert "clock is gateway" in restarted(server).log()


def test_caps_for_a_name_with_no_key_get_a_notice(serve, tmp_path):
    output("keygen", tmp_path / "keys", "ada")
    (tmp_path / "c.toml").write_text("[caps.ada]\nsessions = 1\n[caps.adda]\nsessions = 1\n")
    log = serve("--keys", tmp_path / "keys", "--config", tmp_path / "c.toml").log()
    assert "[caps.adda] is for a name that has no key" in log and "[caps.ada]" not in log
