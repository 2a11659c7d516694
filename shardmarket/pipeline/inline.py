"""`--shards 0`: the same stages, called one after another in this process."""

import select
from time import process_time

from shardmarket.core.messages import Routed
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outcome import Outcome
from shardmarket.reporter.assembly import open_reporter
from shardmarket.reporter.listener import Outputs
from shardmarket.shards.shard import Shard


class InlinePipeline:
    def __init__(self, job: Job, outputs: Outputs) -> None:
        self._shard = Shard(job.for_shards(), 0, 1)
        self._reporter = open_reporter(job.for_reporter(), outputs)
        self._records = self._commands = 0
        self._started = process_time()
        self._shard_seconds = self._reporter_seconds = 0.0

    def submit(self, routed: Routed) -> None:
        header, (batch,) = routed
        started = process_time()
        reply = self._shard.process(batch)
        matched = process_time()
        self._reporter.process(header, [reply])
        self._shard_seconds += matched - started
        self._reporter_seconds += process_time() - matched
        self._records += header.records
        self._commands += reply.commands

    def wait_until_readable(self, fd: int) -> None:
        select.select([fd], [], [])

    def finish(self) -> Outcome:
        spent = process_time() - self._started
        seconds = {
            "gateway": spent - self._shard_seconds - self._reporter_seconds,
            "shard 0": self._shard_seconds,
            "reporter": self._reporter_seconds,
        }
        return Outcome(self._records, self._reporter.bad_records, [self._commands], seconds)

    def abort(self) -> None:
        self._reporter.flush(last=True)
