import shutil
import ssl
import subprocess
import sys
from contextlib import suppress

import pytest
from support.fix import FixClient
from support.product import eventually, output, shardmarket

from shardmarket import Client
from shardmarket.cli import serve as serve_command
from shardmarket.errors import InputError


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    output("keygen", folder / "keys", "ada", "bo", "--host", "exchange.test")
    output("keygen", folder / "others", "ada")
    return folder


@pytest.fixture
def keys(made, tmp_path):
    return shutil.copytree(made / "keys", tmp_path / "keys")


def context(keys, certificate=None):
    tls = ssl.create_default_context(cafile=keys / "server.crt")
    if certificate:
        tls.load_cert_chain(f"{certificate}.crt", f"{certificate}.crt_secret")
    return tls


def is_refused(server, name, tls):
    client = FixClient(name)
    try:
        client.connect(server.said("FIX clients on"), tls).send("A", "98=0 108=30")
        return client.wire.recv(5) != b"8=FIX"
    except (ssl.SSLError, ConnectionError):
        return True
    finally:
        with suppress(AttributeError):
            client.wire.close()


def test_a_certificate_fixes_the_name(serve, made, keys):
    (keys / "bo.crt").rename(made / "bo.crt")  # revoked
    shutil.copy(keys / "bo.crt_secret", made)
    server = serve("--fix", ":0", "--keys", keys)
    assert is_refused(server, "bo", context(keys, keys / "ada"))
    eventually(lambda: "the certificate of 'ada' can't be 'bo'" in server.log())
    assert is_refused(server, "bo", context(keys, made / "bo"))
    assert is_refused(server, "ada", context(keys, made / "others/ada"))
    assert is_refused(server, "ada", context(keys))
    assert is_refused(server, "ada", None)
    assert not is_refused(server, "ada", context(keys, keys / "ada"))
    server.stop()


def test_a_slow_reader_gets_every_report(serve, keys):
    server = serve("--fix", ":0", "--keys", keys)
    ada = FixClient("ada").connect(server.said("FIX clients on"), context(keys, keys / "ada"))
    ada.log_on()
    names = ("DNS", "exchange.test"), ("IP Address", "127.0.0.1")
    assert set(names) <= set(ada.wire.getpeercert()["subjectAltName"])
    for number in range(200):  # far more comes back than the sockets can hold
        ada.send("H", f"11=a 55=X 54=1 790={number}:{'x' * 50_000}")
    assert [int(m[790].partition(":")[0]) for m in ada.rest()] == list(range(200))
    ada.log_out()


def test_only_loopback_may_go_without_tls():
    """Only the flags are judged here, so that a broken check could open no port."""
    flags = serve_command._parser().parse_args(["--data", "unused", "--fix", "0.0.0.0:1"])
    with pytest.raises(InputError, match="needs TLS"):
        serve_command._places(flags)


def test_keygen_adds_a_certificate_to_an_older_key(keys):
    before = (keys / "ada.key").read_bytes()
    assert shardmarket("keygen", keys, "ada").status == 2
    for path in keys.glob("*.crt*"):
        path.unlink()
    refusal = shardmarket("serve", "--data", keys / "d", "--keys", keys, "--fix", ":0")
    assert refusal.status == 2 and "keygen" in refusal.err
    output("keygen", keys, "ada")
    assert (keys / "ada.key").read_bytes() == before and (keys / "server.crt").exists()
    assert (keys / "ada.crt_secret").stat().st_mode & 0o077 == 0


def test_a_keygen_that_is_refused_leaves_a_folder_that_can_be_used(serve, tmp_path):
    keys = tmp_path / "keys"
    assert shardmarket("keygen", keys, "ada", "--host", "a..b").status == 2 and not keys.exists()
    assert shardmarket("keygen", keys, "ada", "ada", "../up").status == 2
    assert "(TLS)" in serve("--keys", keys, "--fix", ":0").log()


def test_keygen_without_the_tls_extra_makes_keys_and_says_what_it_lacks(serve, tmp_path):
    def keygen(*more):
        script = (
            "import sys; sys.modules['cryptography'] = None\n"
            "from shardmarket.cli.main import main; sys.exit(main())"
        )
        command = [sys.executable, "-c", script, "keygen", keys, "ada", *more]
        done = subprocess.run(command, capture_output=True, text=True)
        return done.returncode, done.stderr

    keys = tmp_path / "keys"
    status, error = keygen("--host", "exchange.test")
    assert status == 2 and "[tls]" in error and not keys.exists()
    status, error = keygen()
    assert status == 0 and "made no certificates" in error and "[tls]" in error
    assert {path.suffix for path in keys.iterdir()} == {".key", ".key_secret"}
    status, error = keygen()
    assert status == 2 and "ada.key exists" in error
    with Client(serve("--keys", keys).address, key=keys / "ada.key_secret") as ada:
        assert ada.orders() == []


@pytest.mark.parametrize(
    ("flags", "lines", "cause"),
    [
        (["--format", "day"], [], "jsonl"),
        ([], ["comp = 1"], "unknown setting 'comp'"),
        ([], ['clients = "ada"'], "fix.clients must be a list"),
        ([], ['comp_id = "a\\u0001"'], "printable"),
        ([], ["reset_on_logon = 1"], "true or false"),
        ([], ["max_finished_ids = 0"], "whole number"),
    ],
)
def test_a_server_that_cannot_start_says_why(tmp_path, configured, flags, lines, cause):
    result = shardmarket("serve", "--data", tmp_path / "data", *configured(*lines), *flags)
    assert result.status == 2 and cause in result.err
