"""The server's log can't be flooded, and never waits."""

import re
import subprocess
import sys

from simulator.machine import SimulatedClock

from shardmarket.server.log import Log


def test_one_keys_flood_hides_no_line_about_another_or_of_another_kind():
    clock, lines = SimulatedClock(), []
    log = Log(clock, lines.append)
    for _ in range(25):
        log.say_of(b"ada", "logon again")
    log.say_of(b"bo", "logon once")
    log.say_of(b"ada", "refused once")
    clock.sleep(1)
    log.tick()
    log.say_of(b"ada", "logon again")
    assert lines[0] == "1970-01-01T00:16:40.000Z logon again"
    texts = [line.partition(" ")[2] for line in lines[19:]]
    count = "left out 5 more 'logon' lines about ada"
    assert texts == ["logon again", "logon once", "refused once", count, "logon again"]


FILLS_ITS_PIPE = """
import sys
from shardmarket.protocol.clock import Clock
from shardmarket.server.log import Log

log = Log(Clock())
for _ in range(20_000):
    log.say("x" * 99)
print("went on", flush=True)
sys.stdin.readline()
log.say("last")
"""


def test_lines_that_nobody_reads_are_counted_and_not_waited_for():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", FILLS_ITS_PIPE], **pipes) as process:
        assert process.stdout.readline() == b"went on\n"
        kept = process.stderr.read1(1 << 20)
        rest = process.communicate(b"\n")[1]
    *written, count, last = (kept + rest).decode().splitlines()
    left_out = int(re.search(r"left out ([\d,]+) lines", count)[1].replace(",", ""))
    assert len(written) + left_out == 20_000 and last.endswith("Z last")
