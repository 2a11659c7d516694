"""One host: a real `Server`, with everything around it simulated."""

import random

from shardmarket.config.settings import Settings
from shardmarket.core.formats import FORMATS
from shardmarket.core.options import ReportOptions
from shardmarket.errors import ShardmarketError, WorkerLost
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.log import Log
from shardmarket.server.next_day import rolled
from shardmarket.server.server import Server
from shardmarket.server.stages import InlineStages
from shardmarket.storage.folder import DataFolder
from simulator.disk import Killed, SimulatedDisk
from simulator.network import Wire

EVERYTHING = 1 << 30


class _Printed(bytearray):
    write = bytearray.extend


class SimulatedClock(Clock):
    def __init__(self):
        self.now = 1000.0

    def monotonic(self):
        return self.now

    unix = monotonic

    def sleep(self, seconds):
        self.now += seconds


class MortalStages(InlineStages):
    def __init__(self, machine, job, on_answer):
        super().__init__(job, self._measure)
        self._machine = machine
        self._pass_on = on_answer

    def wait(self):
        machine = self._machine
        machine.on_wait()
        if machine.answers_to_live is not None:
            machine.answers_to_live -= 1
            if machine.answers_to_live < 0:
                machine.answers_to_live = None
                raise WorkerLost("a worker was killed")
        super().wait()

    def _measure(self, answer):
        size = sum(len(text) for _, text, _ in answer.outputs)
        self._machine.largest_answer = max(self._machine.largest_answer, size)
        self._pass_on(answer)


class Machine:
    """Left alone it has no faults, and delivers everything at each turn."""

    port = 0

    def __init__(self, rng=None, format="jsonl", keys=(), **settings):
        self.rng = rng or random.Random(0)
        self.clock = SimulatedClock()
        self.disk = SimulatedDisk(self.rng)
        self.folder = "/day1"
        self.format = FORMATS[format]
        self.settings = Settings(**{"shards": 1} | settings)
        self.keys = [name.encode() for name in keys]
        self.server = self.stages = self.fix = None
        self.wires = []
        self.notices = []
        self.published = []
        self.watchers = 0
        self.is_jittery = False
        self.is_stalled = False  # its workers answer nothing
        self.largest_answer = 0  # in bytes of output
        self.answers_to_live = None  # until a worker is killed
        self.power_cut_odds = 0.7  # when the process is killed in a call to the disk
        self.on_wait = lambda: None

    def job(self):
        job = Job(self.format, self.settings, self.folder, ReportOptions(totals=True), live=True)
        return job._replace(has_keys=bool(self.keys))

    def data_folder(self):
        return DataFolder(self.folder, self.notices.append, self.disk)

    def new_server(self):
        start_stages, log = self._start_stages, Log(self.clock, self.notices.append)
        server = Server(self.job(), self.data_folder(), start_stages, self, self.clock, log)
        self.fix = FixAcceptor(self.job(), server.gateway, server.reads, self.clock, log)
        server.set_keys(self.keys)
        if self.format.is_native:
            server.open_fix(self.fix)
        return server

    def start(self):
        self.server = self.new_server()
        self._attempt(self.server.start)
        return self

    def kill(self):
        self.server = None
        self.disk.end_process()
        for wire in self.wires:
            wire.close()
        self.wires = []

    def restart(self):
        self.kill()
        return self.start()

    def roll(self):
        """Move a stopped market to a new folder. Returns what that prints."""
        printed = _Printed()
        self.settings = self.settings._replace(shards=1)
        closing = self.new_server().closing_state()
        job = self.job()
        job = job._replace(reports=job.reports._replace(totals=False))
        opening = rolled(job, closing, self.fix, printed)
        self.folder = "/day2"
        self.data_folder().write_opening(opening)
        return bytes(printed)

    def lose_workers(self):
        self._attempt(lambda: self.server.replace_workers(WorkerLost("a worker was killed")))

    def dial(self, key_name=b"", capacity=EVERYTHING, is_like_zeromq=False, host=None):
        if not self.server:
            raise ConnectionRefusedError
        host = host or self.server.acceptor
        self.wires.append(Wire(self, host, key_name, capacity, is_like_zeromq))
        return self.wires[-1]

    def some_bytes(self):
        if self.is_jittery and self.rng.random() < 0.3:
            return self.rng.randint(1, 200)
        return EVERYTHING

    def turn(self):
        if self.server:
            self._attempt(self._turn)

    def run(self, turns=8, seconds=0):
        for _ in range(turns):
            self.clock.now += seconds / turns
            self.turn()

    def check_synced(self):
        assert self.disk.holds_journal_safely(), "something left before the journal was synced"

    # As the server's socket for market data

    def subscribers(self):
        return self.watchers

    def by_key(self):
        return {}

    def send(self, topic, body):
        self.check_synced()
        self.published.append((topic, body))

    def _start_stages(self, job, on_answer):
        self.stages = MortalStages(self, job, on_answer)
        return self.stages

    def _turn(self):
        server = self.server
        for wire in self.wires:
            wire.carry(self.some_bytes())
        self.wires = [wire for wire in self.wires if not wire.is_closed]
        try:
            while self.stages.batches and self._gets_an_answer():
                self.stages.wait()
            server.step()
        except WorkerLost as lost:
            server.replace_workers(lost)
        if not self.is_jittery or self.rng.random() < 0.2:
            self.disk.finish_background()
        if server.report is not None:
            server.stop()
            self.kill()

    def _gets_an_answer(self):
        return not self.is_stalled and (not self.is_jittery or self.rng.random() < 0.6)

    def _attempt(self, work):
        try:
            work()
        except Killed:
            self.kill()
            if self.rng.random() < self.power_cut_odds:
                self.disk.cut_power()
        except ShardmarketError as error:
            if "No space left" not in str(error) and "workers keep failing" not in str(error):
                raise
            self.kill()
            self.disk.room = None
