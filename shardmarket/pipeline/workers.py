"""A set of running workers, as the gateway sees them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from shardmarket.errors import ShardmarketError
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.loops import Dispatcher, ShardAddress, Wiring, local_shard, parser_loop
from shardmarket.pipeline.supervisor import Supervisor
from shardmarket.pipeline.transport import CurveKeys, Network


class RemoteShards(Protocol):
    """Shards that someone else has started."""

    addresses: Sequence[ShardAddress]
    keys: CurveKeys
    alarm: int  # becomes readable when one is lost

    def failure(self) -> ShardmarketError: ...

    def stop(self) -> None: ...


ShardLauncher = Callable[[Job, int], RemoteShards]


class Workers:
    def __init__(
        self,
        job: Job,
        reporter_loop: Callable[..., object],
        shards: int,
        parsers: int = 0,
        *,
        may_fork: bool,
        launch_elsewhere: ShardLauncher | None = None,
    ) -> None:
        self._supervisor = Supervisor(may_fork and not launch_elsewhere)
        self._remote: RemoteShards | None = None
        self._network: Network | None = None
        try:
            self._remote = launch_elsewhere(job, shards) if launch_elsewhere else None
            # Writing events costs about as much as reading their commands.
            spreads = parsers > 1 and job.writes_in_parallel() and not self._remote
            wiring = self._start_shards(job, shards, parsers if spreads else 1)
            for number in range(wiring.reporters):
                loop = partial(reporter_loop, job, wiring, *([number] if spreads else []))
                self._supervisor.start(wiring.reporter_name(number), loop)
            for number in range(parsers):
                self._supervisor.start(
                    f"parser {number}", partial(parser_loop, job, wiring, number)
                )
            network = self._network = Network(wiring.keys)
            self.inbox = network.inbox().bind(wiring.endpoint("gateway"))
            self.dispatcher = Dispatcher(network, wiring)
            self.parsers = [
                network.outbox().connect(wiring.endpoint(f"parser{n}")) for n in range(parsers)
            ]
        except BaseException:
            self.stop()
            raise

    def alarms(self) -> list[int]:
        """Descriptors of which one becomes readable when a worker is lost."""
        return [*self._supervisor.workers, *([self._remote.alarm] if self._remote else [])]

    def failure(self, alarm: int) -> ShardmarketError:
        if self._remote and alarm == self._remote.alarm:
            return self._remote.failure()
        return self._supervisor.failure(alarm)

    def remove_socket_files(self) -> None:
        """Once all have connected they are not needed, and then no crash can leave them behind."""
        self._supervisor.remove_folder()

    def stop(self) -> None:
        self._supervisor.stop()
        if self._network:
            self._network.close()
        if self._remote:
            self._remote.stop()

    def _start_shards(self, job: Job, shards: int, reporters: int) -> Wiring:
        folder = self._supervisor.folder
        if self._remote:
            return Wiring(folder, self._remote.addresses, self._remote.keys)
        paths = [f"ipc://{folder}/shard{number}" for number in range(shards)]
        addresses = [ShardAddress(path, path + ".out") for path in paths]
        wiring = Wiring(folder, addresses, reporters=reporters)
        for number in range(shards):
            self._supervisor.start(f"shard {number}", partial(local_shard, job, wiring, number))
        return wiring
