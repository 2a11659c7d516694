"""Makes the state that a new data folder opens with, from a stopped server's."""

from shardmarket.core.commands import NO_TIME
from shardmarket.core.messages import CLOSE, ROLL, SAVE, Reply
from shardmarket.gateway.fanout import Fanout
from shardmarket.pipeline.job import Job
from shardmarket.reporter.assembly import open_reporter
from shardmarket.reporter.listener import Outputs
from shardmarket.reporter.serving.reporter import LiveReporter
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.state.session_records import SessionRecords
from shardmarket.shards.shard import Shard
from shardmarket.storage.folder import State, opening_header


def rolled(job: Job, closing: State, fix: FixAcceptor, outputs: Outputs) -> State:
    """The day orders' `expired` events go to `outputs`.

    Commands, sessions and events go on being numbered from where they were, since orders and
    waiting events hold those numbers. The clock starts afresh, so that a weekend is not too long
    a step.
    """
    gateway = closing["gateway"]
    _, records, _ = gateway["place"]
    reply = _roll_books(job, closing, outputs)
    notes = dict(gateway["notes"])
    if reply.next_expiry == NO_TIME:
        notes.pop("clock_lead", None)  # no order depends on it any more
    sessions = SessionRecords()
    sessions.restore(gateway["sessions"])
    sessions.begin_next_day()
    afresh = {
        "place": [0, records, 0],
        "stated_time": NO_TIME,
        "is_dated": False,
        "sessions": sessions.save(),
        "notes": notes,
    }
    return closing | {
        "gateway": gateway | afresh,
        "event_router": closing["event_router"] | {"streams": [], "speakers": []},
        "books": reply.books,
        "reporter": _carried_accounts(job, closing),
        "fix": fix.next_day(reply.events),
    }


def _carried_accounts(job: Job, closing: State) -> State:
    header = opening_header(closing)._replace(asks=ROLL | SAVE, saved=closing["reporter"])
    saved = LiveReporter(job.for_reporter()).process(header, []).saved
    return {name: saved["reporter"][name] for name in ("events", "cash_and_fills")}


def _roll_books(job: Job, closing: State, outputs: Outputs) -> Reply:
    header = opening_header(closing)._replace(asks=ROLL | SAVE | CLOSE)
    (batch,) = Fanout(1).deal(header, b"", closing["books"])
    reply = Shard(job.for_shards(), 0, 1).process(batch)
    open_reporter(job.for_reporter(), outputs).process(header, [reply])
    return reply
