"""A real server in this process, with FIX clients on pipes in memory and a clock that we move."""

from shardmarket.config.fix import FixSettings
from shardmarket.config.settings import Settings
from shardmarket.core.formats import FORMATS
from shardmarket.pipeline.job import Job
from shardmarket.protocol.clock import Clock
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.link import Link
from shardmarket.server.log import Log
from shardmarket.server.publisher import NoPubSocket
from shardmarket.server.server import BEAT_SECONDS, Server
from shardmarket.server.stages import InlineStages
from shardmarket.storage.disk import Disk
from shardmarket.storage.folder import DataFolder
from support.fix import FixClient


class _Clock(Clock):
    seconds = 0.0

    def monotonic(self):
        return self.seconds

    def unix(self):
        return 1_800_000_000 + self.seconds


class _HastyDisk(Disk):
    def sync(self, file): ...

    def sync_folder(self, folder): ...


class Pipe(Link):
    """A link to the server, and a socket to the client."""

    tells_when_writable = True

    def __init__(self, rig, key_name=b""):
        self.key_name = key_name
        self.rig = rig
        self.room = 1 << 30
        self.output = bytearray()
        self.is_open = self.is_read = True
        rig.acceptor.on_open(self)

    def send_some(self, data):
        taken = data[: max(0, self.room - len(self.output))]
        self.output += taken
        return len(taken)

    def set_interest(self, reads, writes):
        self.is_read = reads
        if writes and len(self.output) < self.room:
            self.rig.acceptor.on_writable(self)

    def close(self):
        self.is_open = False

    def sendall(self, data):
        if self.is_open:
            self.rig.acceptor.on_data(self, data)

    def recv(self, size):
        if self.is_open and not self.output:
            self.rig.acceptor.on_writable(self)
            self.rig.settle()
        assert self.output or not self.is_open, "nothing was sent"
        data, self.output[:size] = bytes(self.output[:size]), b""
        return data


class Rig:
    def __init__(self, path, keys=(), **settings):
        self.keys = [name.encode() for name in keys]
        own = {key: settings.pop(key) for key in FixSettings._fields if key in settings}
        self.settings = Settings(shards=1, fix=FixSettings(**own), **settings)
        self.path, self.clock, self.log = str(path), _Clock(), []
        self.start()

    def start(self):
        rules = FORMATS["jsonl"].with_units(self.settings)._replace(time_unit_ns=1_000_000)
        job = Job(rules, self.settings, self.path, live=True, has_keys=bool(self.keys))
        folder = DataFolder(self.path, self.log.append, _HastyDisk())
        log = Log(self.clock, lambda line: self.log.append(line.partition(" ")[2]))
        self.server = Server(job, folder, self._launch, NoPubSocket(), self.clock, log)
        self.acceptor = FixAcceptor(job, self.server.gateway, self.server.reads, self.clock, log)
        self.server.set_keys(self.keys)
        self.server.open_fix(self.acceptor)
        self.server.start()

    def restart(self):
        self.server.stop()
        self.start()

    def settle(self):
        self.server.step()
        while self.stages.batches or self.acceptor.has_input() or self.acceptor.has_unsent():
            while self.stages.batches:
                self.stages.wait()
            self.server.step()

    def wait(self, seconds):
        for _ in range(round(seconds / BEAT_SECONDS)):
            self.settle()
            self.clock.seconds += BEAT_SECONDS
        self.settle()

    def stall(self, seconds):
        """The workers answer nothing."""
        for _ in range(round(seconds / BEAT_SECONDS)):
            self.clock.seconds += BEAT_SECONDS
            self.server.step()

    def client(self, name="ada", version="4.4"):
        return FixClient(name, version, self.clock.unix).attach(
            Pipe(self, name.encode() * bool(self.keys))
        )

    def again(self, client):
        return client.attach(Pipe(self))

    def _launch(self, job, on_answer):
        self.stages = InlineStages(job, on_answer)
        return self.stages
