"""Shards on two Ray nodes. Run with `make test-cluster`, as root.

Ray runs only inside two network namespaces that are made here, joined to each other and to
nothing else.
"""

import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from support.product import COMMAND, EXAMPLES, eventually, output, read_line

pytestmark = pytest.mark.cluster

HEAD, NODE = "10.213.0.1", "10.213.0.2"
RAY = f"{HEAD}:6379"
SERVER = "127.0.0.1:7400"
TOKEN = secrets.token_hex(32)
# The head notices a dead node in seconds, and not in Ray's usual half a minute.
QUICK_HEALTH_CHECKS = {
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "1000",
    "RAY_health_check_failure_threshold": "4",
}


class Namespace:
    def __init__(self, role, folder):
        self.name, self.folder = f"shardmarket-{os.getpid()}-{role}", folder
        subprocess.run(["ip", "netns", "add", self.name], check=True)
        self.ip("link set lo up")

    def ip(self, words):
        subprocess.run(["ip", "-n", self.name, *words.split()], check=True)

    def start(self, *command, env=None, **pipes):
        quiet = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_TMPDIR": self.folder, **QUICK_HEALTH_CHECKS}
        quiet |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": TOKEN}
        command = ["ip", "netns", "exec", self.name, *map(str, command)]
        return subprocess.Popen(
            command, env=os.environ | quiet | (env or {}), cwd=self.folder, **pipes
        )

    def shardmarket(self, *arguments, **pipes):
        return self.start(
            *COMMAND,
            *arguments,
            bufsize=0,
            **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | pipes,
        )

    def start_ray(self, host, *flags, env=None):
        ray = Path(sys.executable).with_name("ray")
        sizes = "--num-cpus=1", f"--object-store-memory={80 << 20}", "--disable-usage-stats"
        command = ray, "start", f"--node-ip-address={host}", *sizes, *flags
        assert self.start(*command, env=env, stdout=subprocess.DEVNULL).wait(180) == 0

    def text(self, *command):
        return self.start(*command, stdout=subprocess.PIPE, text=True).communicate()[0]

    def shards(self):
        return set(re.findall(r'"ray::ShardActor[^"]*",pid=(\d+)', self.text("ss", "-tnp")))

    def pids(self):
        listing = subprocess.run(["ip", "netns", "pids", self.name], capture_output=True)
        return list(map(int, listing.stdout.split()))

    def kill_all(self):
        """Every process in here was started by these tests."""
        while pids := self.pids():
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)

    def remove(self):
        self.kill_all()
        subprocess.run(["ip", "netns", "delete", self.name], check=True)


@pytest.fixture
def namespace():
    folder = tempfile.mkdtemp(prefix="ray", dir="/tmp")  # short, for Ray's socket paths
    made = []
    yield lambda role: made.append(Namespace(role, folder)) or made[-1]
    for each in made:
        each.remove()
    shutil.rmtree(folder)


@pytest.fixture
def hosts(namespace):
    """The head, with Ray started, and a second host with nothing running yet."""
    head, node = namespace("head"), namespace("node")
    head.ip(f"link add wire type veth peer name wire netns {node.name}")
    for each, host in (head, HEAD), (node, NODE):
        each.ip(f"address add {host}/30 dev wire")
        each.ip("link set wire up")
    head.start_ray(HEAD, "--head", "--port=6379", "--include-dashboard=false")
    return head, node


def test_two_nodes_give_the_same_bytes_and_losing_one_ends_a_run(hosts):
    head, node = hosts
    node.start_ray(NODE, f"--address={RAY}")
    orders = output("generate", "--orders", 100_000).encode()
    flags = "run", "-vmpt", "-gAAA", "--shards", 4
    local = output(*flags, input=orders)
    assert head.shardmarket(*flags, "--ray", RAY, "--parsers", 2).communicate(orders, 180) == (
        local.encode(),
        b"",
    )

    run = head.shardmarket(*flags, "--ray", RAY)
    run.stdin.write(orders[:2000])
    assert read_line(run.stdout) == local.splitlines(keepends=True)[0]
    assert head.shards() and node.shards()
    node.kill_all()
    assert run.wait(180) == 3 and b"End of Day" not in run.stdout.read()
    assert re.search(rf"shard \d on Ray node {NODE} was lost", run.stderr.read().decode())


def test_a_server_moves_the_shards_of_a_lost_node(hosts, tmp_path):
    head, node = hosts
    node.start_ray(NODE, f"--address={RAY}")
    flags = "--data", tmp_path / "data", "--shards", 4, "--snapshot-every", 3000, "--ray", RAY
    server = head.shardmarket("serve", "--listen", SERVER, *flags)
    eventually(lambda: "listening on" in read_line(server.stderr))
    assert head.shards() and node.shards()
    flow = "generate", "--format", "jsonl", "--orders", 20_000
    orders = head.shardmarket(*flow, "--pace", 4000)
    send = head.shardmarket("send", "--to", SERVER, "--timeout", 180, stdin=orders.stdout)
    heard = ""
    while json.loads(line := read_line(send.stdout))["seq"] < 5000:
        heard += line
    node.kill_all()
    heard += line + send.communicate(timeout=300)[0].decode()
    assert heard == output("run", input=output(*flow))
    assert len(head.shards()) == 4
    server.terminate()
    assert f"on Ray node {NODE} was lost".encode() in server.communicate(timeout=60)[1]
    assert server.returncode == 0 and output("replay", tmp_path / "data") == heard


def test_another_version_on_a_node_is_refused_by_name(hosts, tmp_path):
    head, node = hosts
    (tmp_path / "sitecustomize.py").write_text(
        "import shardmarket; shardmarket.__version__ = '0.9'"
    )
    node.start_ray(NODE, f"--address={RAY}", env={"PYTHONPATH": str(tmp_path)})
    run = head.shardmarket("run", EXAMPLES / "day.txt", "--shards", 4, "--ray", RAY)
    assert f"shardmarket is 0.9 on Ray node {NODE}".encode() in run.communicate(timeout=180)[1]
    assert run.returncode == 2


def test_a_private_instance_stays_on_loopback_and_goes_away(namespace):
    alone = namespace("alone")
    alone.ip("link add wire type veth peer name end")
    alone.ip(f"address add {HEAD}/30 dev wire")
    alone.ip("link set wire up")
    orders = (EXAMPLES / "day.txt").read_bytes()
    run = alone.shardmarket("run", "-v", "--ray", "local")
    run.stdin.write(orders)
    first = read_line(run.stdout)
    listening = [line.split()[3] for line in alone.text("ss", "-Htln").splitlines()]
    assert listening and all("127.0.0.1" in address for address in listening), listening
    out, err = run.communicate(timeout=180)
    assert (first + out.decode(), err) == (output("run", "-v", input=orders), b"")
    eventually(lambda: not alone.pids())
