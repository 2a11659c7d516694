"""A market that takes no input and writes no journal, but applies the entries that it is given."""

import json

from shardmarket.config.settings import Settings
from shardmarket.core.messages import CHANGED_DEPTH, SAVE
from shardmarket.storage.folder import DataFolder, fill_bytes_of
from simulator.machine import Machine


class Replica(Machine):
    """It has the original's fees and none of its limits, since the journal must not need them."""

    def __init__(self, original, shards, snapshot, fills_from=None):
        super().__init__(format=original.format.name)
        self.settings = Settings(shards=shards, **original.settings.fees()._asdict())
        self.keys, self.folder = original.keys, original.folder
        self.server = self.new_server()
        self.state = self.server.state
        self.state._on_applied = self._note_results
        self._results = None
        if fills_from:
            self.disk.copy_from(fills_from)
        self.state._folder.fills.begin(fill_bytes_of(snapshot))
        self.state.begin(snapshot["gateway"]["place"][0] if snapshot else 0, snapshot)
        self._settle()

    def apply(self, entry):
        """Returns all that comes of it, in a form that is the same on any number of shards."""
        self.state.apply(entry, CHANGED_DEPTH)
        self._settle()
        return self._results

    def entries_for(self, records):
        """Those that a new session would make. Each must be applied before the next is drawn."""
        gateway = self.server.gateway
        gateway.take_up()
        gateway.begin_batch()
        session = gateway.open_session("the-probe", b"")
        lines = [json.dumps(record) if isinstance(record, dict) else record for record in records]
        unread = "".join(f"{line}\n" for line in lines).encode()
        while unread:
            gateway.begin_batch()
            unread = unread[gateway.take_lines(session, unread) :]
            yield gateway.seal(self.fix.seal())

    def _settle(self):
        self.server.gateway.learn_names()
        while self.stages.batches:
            self.stages.wait()

    def _note_results(self, entry, answer, outputs):
        # The next expiry is only a bound, and which loads are told depends on the shards.
        told = answer._replace(market_data=sorted(answer.market_data), next_expiry=0, loads=())
        self._results = told, outputs


def restored_from(machine, shards):
    """By a snapshot of it as it stands, which is read back from a file."""
    state, disk = machine.server.state, machine.disk
    snapshot = state.save(state.backend.answer_to(SAVE))
    state._folder.fills.end_file()
    state._folder.fills.sync()
    folder = DataFolder("/elsewhere", machine.notices.append, disk)
    folder.write_opening(snapshot)
    return Replica(machine, shards, folder.read_opening(), fills_from=disk)
