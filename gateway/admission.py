"""What a server checks before a command counts: who sent it, what time it is, and what it costs."""

from collections.abc import Collection
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from shardmarket.config.limits import MAX_PEAKS, MAX_TIME
from shardmarket.config.settings import Settings
from shardmarket.core.commands import (
    ACCOUNT,
    ANONYMOUS,
    BOTH_SIDES,
    CANCEL_ALL,
    DATED,
    EVERY_SYMBOL,
    FILLS,
    FOK,
    IOC,
    LIST_BOOKS,
    LIST_ORDERS,
    NEW,
    NO_PRICE,
    NO_TIME,
    OP_NAMES,
    SET_PHASE,
    Command,
)
from shardmarket.core.decimals import to_text
from shardmarket.core.format import Format
from shardmarket.core.messages import FIX_SESSION
from shardmarket.core.spans import DAY_NS
from shardmarket.errors import BadRecord, quoted
from shardmarket.gateway.names import Names
from shardmarket.gateway.order_shares import OrderShares
from shardmarket.gateway.readers.reader import OrderedCheck, Reader
from shardmarket.gateway.router import time_goes_back
from shardmarket.gateway.shares import Shares

_DEFAULT_TIME_STEP: Final = 100_000_000
_MASS_CANCEL_EFFORT: Final[i64] = 10  # besides the orders, which it ends and so meets once
_NAMES_TO_ONE_KEPT: Final = 10  # for new orders and operators


@final
class Sender:
    """A session, as admission knows it. Number 0 is the server itself."""

    def __init__(self, number: int, key_name: bytes) -> None:
        self.number: Final[i64] = number
        self.key_name: Final = key_name
        self.client: i64 = ANONYMOUS  # the number of `key_name`
        self.time: i64 = NO_TIME
        self.clients: Final[set[int]] = set()  # those that it has spoken as


@final
class Admission(OrderedCheck):
    """It judges each command as it is read, and stops the reader when enough has been read."""

    def __init__(self, rules: Format, settings: Settings, reader: Reader, has_keys: bool) -> None:
        self.time: i64 = NO_TIME  # the market's; NO_TIME until a record states one
        self.is_dated = False
        self.now: i64 = NO_TIME  # if set, it overrides the records' times
        self.lead: i64 = 0  # of `now` over the clock that clients state their expiries by
        # No more than this many orders are open, counting each peak of an iceberg.
        self.load: i64 = 0
        self.next_expiry: i64 = NO_TIME
        self.admitted: i64 = 0
        self.claims: dict[tuple[int, int], None] = {}  # client and session, latest last
        self.order_shares: Final = (
            OrderShares(settings, reader.clients.in_order) if has_keys else None
        )
        self.symbol_shares: Final = Shares("symbols", settings, settings.max_symbols)
        self.namers: dict[int, int] = {}  # of this batch's symbols, how many each key brought
        self._reader: Final = reader
        self._has_clock = rules.has_clock
        self._gives_durations = rules.gives_durations
        self._time_decimals = rules.time_decimals
        default_step = min(_DEFAULT_TIME_STEP * 10**rules.time_decimals, MAX_TIME)
        self._max_step: i64 = settings.max_time_step or default_step
        self._max_dated_step: i64 = settings.max_time_step or DAY_NS // rules.time_unit_ns
        self._max_load: i64 = settings.max_open_orders
        self._max_symbols, self._max_clients = settings.max_symbols, settings.max_clients
        self._operators = {name.encode() for name in settings.operators}
        self._sender = Sender(0, b"")
        self._claimants = vec[i64]()  # for each client, the session that last spoke as it

    def serve(self, sender: Sender) -> None:
        self._sender = sender
        if sender.key_name and not sender.client:
            sender.client = self._reader.clients.restore(sender.key_name)
            self._claim(sender.client)

    def set_keys(self, names: Collection[bytes]) -> None:
        self.symbol_shares.set_keys(names)
        if self.order_shares is not None:
            self.order_shares.set_keys(names)

    def is_full(self) -> bool:
        return self.load >= self._max_load

    def admit(self, command: Command) -> None:
        is_for_itself = command.op < CANCEL_ALL or self._check_operation(command)
        sender = self._sender
        if sender.client != ANONYMOUS and is_for_itself:
            if command.client != ANONYMOUS and command.client != sender.client:
                raise BadRecord(f"this key trades as {quoted(sender.key_name)} and no other client")
            command.client = sender.client
        shares = self.order_shares if sender.number else None
        may_rest = command.op == NEW and not _is_fleeting(command)
        if may_rest and shares is not None:
            self._check_share(command, shares)
        elif may_rest and self.is_full():
            self._check_room(command)
        elif NEW < command.op < SET_PHASE or command.op >= ACCOUNT:
            _check_name_is_spare(self._reader.symbols, self._max_symbols)
            _check_name_is_spare(self._reader.clients, self._max_clients)
        namer = (sender.client or command.client) if shares is not None else ANONYMOUS
        if namer and self._reader.symbols.has_pending:
            self._check_symbol_room(namer)
        if self._has_clock:
            self._set_time(command, sender)
        if self._reader.check is not None:
            self._reader.check.admit(command)
        if is_for_itself and command.op < ACCOUNT:  # a mere look draws no waiting events
            self._claim(command.client)
        self._charge(command)
        if self._reader.symbols.has_pending:
            self._charge_symbol(namer)
        if shares is not None and is_for_itself and not shares.charge(command, may_rest):
            self._reader.gave_up = True  # until the shards have counted this key's orders

    def _check_operation(self, command: Command) -> bool:
        """Whether the sender speaks as the command's client, and not as an operator."""
        key_name = self._sender.key_name
        is_operator = key_name in self._operators
        if command.op < SET_PHASE or command.op >= ACCOUNT:
            return not is_operator or command.client == ANONYMOUS
        if key_name and not is_operator:
            op = OP_NAMES[command.op]
            raise BadRecord(f"op '{op}' needs an operator's key, and {quoted(key_name)} is not one")
        return False

    def _check_room(self, order: Command) -> None:
        if not self._brings_expiry(order):
            raise BadRecord(f"the market holds {self._max_load:,} open orders (max_open_orders)")

    def _check_share(self, order: Command, shares: OrderShares) -> None:
        """What expires may be another key's, so it makes no room yet. But the order's time counts,
        or a key whose orders alone move the clock would be stuck."""
        try:
            shares.check(order)
        except BadRecord:
            if self._brings_expiry(order):
                self._set_time(order, self._sender)
                self._reader.gave_up = True  # until the shards have counted what is left
            raise

    def _brings_expiry(self, order: Command) -> bool:
        return NO_TIME < self.next_expiry <= (order.time if self.now < 0 else self.now)

    def _check_symbol_room(self, namer: i64) -> None:
        key_name = self._reader.clients.in_order[namer]
        if self.symbol_shares.room(key_name) < 1:
            raise BadRecord(self.symbol_shares.why_not(key_name))

    def _charge_symbol(self, namer: i64) -> None:
        self.symbol_shares.add(self._reader.clients.in_order[namer], 1)
        if namer:
            self.namers[namer] = self.namers.get(namer, 0) + 1

    def _charge(self, command: Command) -> None:
        """A few commands can ask for far more work than their size suggests."""
        reader = self._reader
        self.admitted += 1
        if command.op == NEW:
            self.load += 1
            if command.peak:
                peaks = min(command.qty // command.peak, i64(MAX_PEAKS))
                self.load += peaks
                reader.effort -= peaks
        elif command.op == LIST_BOOKS or command.op == LIST_ORDERS or command.op == SET_PHASE:
            symbols = len(reader.symbols.in_order) if command.symbol == EVERY_SYMBOL else 0
            reader.effort -= self.load + symbols
        elif command.op == CANCEL_ALL and command.side == BOTH_SIDES:
            reader.effort -= _MASS_CANCEL_EFFORT
        elif command.op == CANCEL_ALL:
            symbols = len(reader.symbols.in_order) if command.symbol == EVERY_SYMBOL else 0
            reader.effort -= min(self.load, i64(symbols))  # it passes over the other side's too
        elif command.op == ACCOUNT:
            reader.effort -= len(reader.symbols.in_order)
        elif command.op == FILLS:
            reader.effort = min(reader.effort, reader.least_effort)  # one page a turn
        if self.is_full():
            reader.gave_up = True  # until the shards have said how many orders are really open

    def _claim(self, client: i64) -> None:
        session = self._sender.number
        while len(self._claimants) <= client:
            self._claimants = append(self._claimants, 0)
        if self._claimants[client] != session and 0 < session < FIX_SESSION:
            self._claimants[client] = session
            self._sender.clients.add(client)
            self.claims.pop((client, session), None)
            self.claims[client, session] = None

    def _set_time(self, command: Command, sender: Sender) -> None:
        """A client answers only for its own clock. One behind the market's is taken as now."""
        stated = command.time
        if self.now != NO_TIME:
            self.time = max(self.time, self.now)
            shift = self.time - stated if self._gives_durations else self.lead
        elif stated == NO_TIME:
            return
        else:
            max_step = self._follow(command, sender)
            is_on_another_clock = self.time - stated > max_step
            shift = self.time - stated if self._gives_durations or is_on_another_clock else i64(0)
        command.time = self.time
        if shift and command.expires != NO_TIME:
            command.expires = max(0, min(command.expires, 2 * MAX_TIME - max(shift, 0)) + shift)

    def _follow(self, command: Command, sender: Sender) -> i64:
        """Move the clock to the command's time. Returns how far it might have moved."""
        stated = command.time
        is_dated = self.is_dated or bool(command.flags & DATED)
        max_step = self._max_dated_step if is_dated else self._max_step
        if stated < sender.time:
            raise time_goes_back(sender.time, stated, self._time_decimals)
        if self.time != NO_TIME and stated - self.time > max_step:
            figures: list[int] = [stated, max_step, self.time]
            time, step, market = [to_text(n, self._time_decimals) for n in figures]
            raise BadRecord(
                f"time {time} is more than {step} ahead of the market's, {market} (max_time_step)"
            )
        sender.time = stated
        self.time = max(self.time, stated)
        return max_step


def _is_fleeting(order: Command) -> bool:
    return order.stop == NO_PRICE and (order.tif == IOC or order.tif == FOK)


def _check_name_is_spare(names: Names, limit: int) -> None:
    """A name is kept for good. Records that can only miss must not use up the last of them."""
    if names.has_pending and len(names.in_order) - 1 > limit - limit // _NAMES_TO_ONE_KEPT:
        raise BadRecord(
            f"{names.kind} {quoted(names.in_order[-1])} has no orders, and few names are left "
            f"(max_{names.kind}s)"
        )
