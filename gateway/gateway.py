"""The gateway stage: a block of input in, a batch for each shard out."""

from shardmarket.gateway.reader import open_reader
from shardmarket.gateway.router import Router
from shardmarket.gateway.sequencer import Sequencer
from shardmarket.job import Job
from shardmarket.messages import CLOSE, Routed


class Gateway:
    def __init__(self, job: Job, shards: int, first_line: int = 1) -> None:
        self.sequencer = Sequencer(first_line)
        self.reader = open_reader(job)
        self.router = Router(job, shards, self.reader.gate)
        self._closing_asks = CLOSE | job.closing_asks()

    def process(self, data: bytes) -> Routed:
        self.reader.read(data)
        return self._route(0)

    def close(self) -> Routed:
        """The last batch."""
        self.reader.finish()
        return self._route(self._closing_asks)

    def _route(self, asks: int) -> Routed:
        block = self.reader.take()
        return self.router.route(block, self.sequencer.issue(block), asks)
