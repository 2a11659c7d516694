"""All that a market knows, read from the objects themselves and never through their `save`.

A new field is compared unless it is added to a list here, so one that a snapshot forgets is seen.
"""

from shardmarket.core.commands import BUY, SELL, Command
from simulator.reflection import Fields, contents


def _labels(**names_by_class):
    return {f"{kind}.{name}" for kind, names in names_by_class.items() for name in names.split()}


_LISTENERS = ("Delivery", "MarketData", "DayTotals", "Transfers", "ClientAccounts")
_SETTINGS_AND_WIRING = _labels(
    EventRouter="_loss_notice",
    LiveReporter="_reporter",
    Context="options outputs out price_decimals time_decimals qty_decimals",
    Tally="_rates",
    Traders="_comp_id by_name",
) | _labels(**dict.fromkeys(_LISTENERS, "context kinds out _rates _writer _transfers _delivery"))
_OF_THE_BATCH_UNDER_WAY = _labels(
    EventRouter="handed_on",
    LiveReporter="_report",
    Context="first_seq",
    Delivery="_for_fix _senders _has_keys _outboxes _outbox _addressee _client _is_operation "
    "_sender _owner _takers_owner",
    MarketData="_publishes _fresh",
    ClientAccounts="asked _trades _positions",
    Command="index op flags time new_id venue_flags",
    Extras="is_triggered",
    SentMessages="fresh",
)
_UNUSED_BY_A_SERVER = _labels(Context="is_dated")
_OF_LIVE_CONNECTIONS = _labels(
    Trader="client has_session has_logged_out expected begin_string logons_due outbox"
)
_CACHES = _labels(
    EventRouter="_inherited_since_sweep", SentMessages="_has_moved_runs", FixOrders="_free"
)
# These depend on the path to a state, so the functions below put them in a form that does not.
_READ_BELOW = _labels(
    Admitted="gate",
    SessionRecords="_endings",
    EventRouter="_streams _speakers",
    Stream="inherited is_opened",
    LiveReporter="_loads",
    Accounts="_accounts",
    ClientAccounts="_records",
    Traders="in_order cl_ord_ids",
    Trader="finished oldest",
    SentMessages="version _runs _oldest",
    FixOrders="slots",
    FixOrder="cl_ord_id",
)
_LEFT_OUT = frozenset().union(
    _SETTINGS_AND_WIRING,
    _OF_THE_BATCH_UNDER_WAY,
    _OF_LIVE_CONNECTIONS,
    _CACHES,
    _UNUSED_BY_A_SERVER,
    _READ_BELOW,
)


def whole_state(machine):
    """Only when every entry has been answered."""
    state = machine.server.state
    stages = state.backend._stages
    return {
        "admitted": _admitted(state.admitted),
        "event_router": _event_router(state.event_router),
        "reporter": _reporter(stages._reporter),
        "books": _books([shard._engine for shard in stages._shards]),
        "fix": _fix(machine.fix._engine),
    }


def _read(value, **more):
    kind = type(value).__name__
    more = {f"{kind}.{name}": part for name, part in more.items()}
    return Fields(contents(value, _LEFT_OUT) | more)


def _sorted_items(table):
    return contents(sorted(table.items()))


def _admitted(admitted):
    table = admitted.gate and admitted.gate._symbols
    gate = table and sorted([id, table.get(id)] for id in table.keys())  # noqa: SIM118 (not a dict)
    sessions = _read(admitted.sessions, _endings=_sorted_items(admitted.sessions._endings))
    return _read(admitted, gate=gate, sessions=sessions)


def _event_router(router):
    """A live gateway makes a stream early. An inherited event is swept only now and then."""
    streams = [stream for _, stream in sorted(router._streams.items()) if stream.is_opened]
    alive = {event.number for event in router.waiting.events()}
    for stream in streams:
        stream.add_news_numbers(alive)
    streams = [_read(stream, inherited=sorted(stream.inherited & alive)) for stream in streams]
    return _read(router, _streams=streams, _speakers=_sorted_items(router._speakers))


def _reporter(reporter):
    """A client's records are made when they are first asked for."""
    transfers, accounts = reporter._transfers, reporter._accounts
    context = transfers.context
    clients = range(len(context.clients))
    sums = _read(transfers.accounts, _accounts=contents([*map(transfers.accounts.of, clients)]))
    return _read(
        reporter,
        context=_read(context),
        _transfers=_read(transfers, accounts=sums),
        _accounts=_read(accounts, _records=contents([*map(accounts._of, clients)])),
        _loads=_sorted_items({client: load for client, load in reporter._loads.items() if load}),
    )


def _books(engines):
    """Slots and shards differ, so it goes by symbol. Each shard has the rules for all symbols."""
    for_all = [
        _book(engine, 0) | {"Book.blocked": contents(engine.checks.blocked)} for engine in engines
    ]
    assert all(book == for_all[0] for book in for_all)
    books = {n: _book(engine, n) for engine in engines for n in engine.symbols.in_order()}
    return books | {0: Fields(for_all[0])}


def _book(engine, symbol):
    slots = [slot for side in (BUY, SELL) for slot in engine.books.open_orders(symbol, side)]
    parts = {
        "orders": [_order(engine.books.orders, slot) for slot in slots],
        "depth": contents([engine.books.depth(symbol, side, None) for side in (BUY, SELL)]),
        "instrument": _read(engine.instruments.of(symbol)),
        "last_price": engine.positions.last_price(symbol),
        "positions": contents(sorted(engine.positions.by_symbol().get(symbol, []))),
        "limits": _sorted_items(engine.checks.limits.get(symbol, {})),
    }
    return Fields({f"Book.{name}": part for name, part in parts.items()})


def _order(orders, slot):
    order = Command()
    orders.load(slot, order)
    extras = _read(orders.extras(slot)) if orders.is_waiting(slot) or orders.peak(slot) else None
    return _read(order, id=0 if order.text else order.id, total=orders.total(slot), extras=extras)


def _fix(engine):
    """A ClOrdID's row differs from one run to the next, and so does what a forgotten order had."""
    traders = engine._traders
    ids = traders.cl_ord_ids
    slots = [
        _read(order, cl_ord_id=_cl_ord_id(ids, order.cl_ord_id)) if order.status else order.id
        for order in traders.orders.slots[1:]
    ]
    return _read(
        traders,
        in_order=[_fix_trader(trader, ids) for trader in traders.in_order],
        orders=slots,
        next_exec_id=engine._reports.next_exec_id,
    )


def _fix_trader(trader, ids):
    sent = trader.sent
    if sent._has_moved_runs:
        sent._renumber()
    runs = contents(sent._runs[sent._oldest :])
    finished = [
        [n >> 32, _cl_ord_id(ids, n & 0xFFFFFFFF)] for n in trader.finished[trader.oldest :]
    ]
    sent = _read(sent, version=sent.version.begin_string, _runs=runs)
    return _read(trader, sent=sent, finished=finished)


def _cl_ord_id(ids, row):
    parts = {
        name: getattr(ids, name)(row) for name in ("order", "summary", "period", "fingerprint")
    }
    parts["is_superseded"] = bool(ids._history(row) >> 31 & 1)
    parts["text"] = [ids.word(row, at) for at in range(0, ids.size(row), 8)]
    return Fields({f"ClOrdId.{name}": part for name, part in parts.items()})
