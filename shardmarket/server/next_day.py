"""Makes the state that a new data folder opens with, from a stopped server's."""

from shardmarket.core.commands import NO_TIME
from shardmarket.core.messages import CLOSE, ROLL, SAVE, Header, Reply
from shardmarket.gateway.fanout import Fanout
from shardmarket.pipeline.job import Job
from shardmarket.reporter.assembly import open_reporter
from shardmarket.reporter.listener import Outputs
from shardmarket.reporter.serving.reporter import LiveReporter
from shardmarket.server.fix_acceptor import FixAcceptor
from shardmarket.server.sessions.event_router import EventRouter
from shardmarket.shards.shard import Shard
from shardmarket.storage.folder import State


def rolled(job: Job, closing: State, fix: FixAcceptor, outputs: Outputs) -> State:
    """The day orders' `expired` events go to `outputs`.

    Commands and sessions go on being numbered from where they were, since orders hold those
    numbers. The clock starts afresh, so that a weekend is not too long a step.
    """
    gateway = closing["gateway"]
    _, records, _ = gateway["place"]
    reply = _roll_books(job, closing, outputs)
    notes = dict(gateway["notes"])
    if reply.next_expiry == NO_TIME:
        notes.pop("clock_lead", None)  # no order depends on it any more
    notes.pop("max_waiting_bytes", None)
    afresh = {
        "place": [0, records, 0],
        "stated_time": NO_TIME,
        "is_dated": False,
        "sessions": {"open": [], "next": gateway["sessions"]["next"]},
        "notes": notes,
    }
    return closing | {
        "gateway": gateway | afresh,
        "event_router": EventRouter().save(),
        "books": reply.books,
        "reporter": _carried_accounts(job, closing),
        "fix": fix.next_day(reply.events),
    }


def opening_header(state: State) -> Header:
    """For the batch that restores a state's books."""
    gateway = state["gateway"]
    return Header(0, gateway["place"][1], symbols=gateway["symbols"], clients=gateway["clients"])


def _carried_accounts(job: Job, closing: State) -> State:
    header = opening_header(closing)._replace(asks=ROLL | SAVE, saved=closing["reporter"])
    saved = LiveReporter(job.for_reporter()).process(header, []).saved
    return {"cash_and_fills": saved["reporter"]["cash_and_fills"]}


def _roll_books(job: Job, closing: State, outputs: Outputs) -> Reply:
    header = opening_header(closing)._replace(asks=ROLL | SAVE | CLOSE)
    (batch,) = Fanout(1).deal(header, b"", closing["books"])
    reply = Shard(job.for_shards(), 0, 1).process(batch)
    open_reporter(job.for_reporter(), outputs).process(header, [reply])
    return reply
