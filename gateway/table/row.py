"""Makes a row's cells into a command. What differs from `jsonl` is here; the checks are not."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from shardmarket.config.limits import MAX_TIME
from shardmarket.core import commands
from shardmarket.core.commands import CANCEL, CANCEL_ALL, DATED, DEFINE, MODIFY, NEW, OP_NAMES
from shardmarket.core.format import Format
from shardmarket.core.int_table import MISSING
from shardmarket.core.spans import SECOND
from shardmarket.errors import BadRecord
from shardmarket.gateway.field_table import (
    CLIENT,
    EXPIRES,
    FIELD_NAMES,
    FIELDS,
    ID,
    OP,
    PEAK,
    PHASE,
    POST_ONLY,
    PRICE,
    SIDE,
    STOP,
    STP,
    SYMBOL,
    TICK,
    TIF,
    TIME,
    TRACKS_TOTAL,
    allowed_with,
)
from shardmarket.gateway.fields import Fields
from shardmarket.gateway.table.cell import DATE, DURATION, EMPTY, IGNORED, TYPE, Cell
from shardmarket.gateway.table.notation import Notation
from shardmarket.gateway.table.numbers import DAY, Numbers
from shardmarket.gateway.table.words import (
    FLEETING,
    ICEBERG_ORDER,
    LIMIT_ORDER,
    MARKET_ORDER,
    NO_WORD,
    SIDED,
    STOP_LIMIT_ORDER,
    STOP_ORDER,
    Words,
)

_COLUMNS: Final[dict[str, int]] = {**FIELDS, "type": TYPE, "date": DATE, "duration": DURATION}
# Tables fill these in every row, so where they don't go with the op they say nothing.
_HABITUAL: Final[i64] = 1 << ID | 1 << TIF | 1 << STP | 1 << POST_ONLY | 1 << TRACKS_TOTAL
_OPERATORS: Final[i64] = 1 << PHASE | -1 << TICK
_DECIMALS_OF_A_SECOND: Final[i64] = 9


@final
class Row:
    """Fill the `cells`, then call `read`."""

    def __init__(self, names: list[str], fields: Fields, rules: Format, notation: Notation) -> None:
        cells = [Cell(_COLUMNS.get(name, IGNORED)) for name in names]
        by_field = {int(cell.field): cell for cell in cells}
        self.names: Final = names
        self.cells: Final = vec[Cell](cells)
        self._values: Final = vec[Cell]([c for c in cells if OP < c.field < len(FIELD_NAMES)])
        self._op: Final = by_field.get(OP) or Cell(IGNORED)
        self._type: Final = by_field.get(TYPE) or Cell(IGNORED)
        self._side: Final = by_field.get(SIDE) or Cell(IGNORED)
        self._duration: Final = by_field.get(DURATION) or Cell(IGNORED)
        self._words: Final = vec[Words]([Words(field) for field in range(ID)])
        self._types: Final = Words(TYPE)
        self._numbers: Final = Numbers(fields, notation, cells)
        self._fields: Final = fields
        self._ignored: Final = vec[i64]([_ignored_with(op) for op in range(max(OP_NAMES) + 1)])
        self._has_ids: Final = "id" in names
        self._only_symbol: i64 = (
            0 if "symbol" in names else fields.symbols.restore(rules.options.symbol)
        )
        self._is_dated = False
        self._time: i64 = 0

    def is_blank(self) -> bool:
        for cell in self.cells:  # noqa: SIM110 (a generator would not be compiled away)
            if cell.kind != EMPTY and cell.field != IGNORED:
                return False
        return True

    def read(self, number: i64) -> None:
        """Fill in the fields' command, or raise BadRecord. `number` counts the rows before."""
        fields = self._fields
        fields.begin()
        said, typed = self._words[OP].code(self._op), self._types.code(self._type)
        if said == commands.LIMIT and self._side.kind != EMPTY and not self._side.is_missing():
            said = LIMIT_ORDER
        op = self._op_of(said, typed)
        fields.set(OP, op)
        is_market = op == NEW and (said == MARKET_ORDER or typed == MARKET_ORDER)
        ignored = self._ignored[op] | i64(is_market) << PRICE
        for cell in self._values:
            if cell.kind != EMPTY and not ignored >> cell.field & 1:
                self._give(cell)
        if self._only_symbol and (op <= MODIFY or op == DEFINE):
            fields.set(SYMBOL, self._only_symbol)
        if op == NEW:
            self._complete_order(said, typed, number)
        fields.finish()
        self._time = max(self._time, fields.command.time)
        self._is_dated |= bool(fields.command.flags & DATED)

    def _op_of(self, said: i64, typed: i64) -> i64:
        if said == NO_WORD and typed == NO_WORD and self._op.field == OP:
            raise BadRecord("missing field 'op'")
        if said < LIMIT_ORDER and typed < LIMIT_ORDER and said != typed:
            raise BadRecord("the op and the type disagree")
        return said if said < LIMIT_ORDER else typed if typed < LIMIT_ORDER else NEW

    def _give(self, cell: Cell) -> None:
        fields, field = self._fields, cell.field
        if field >= ID:
            self._numbers.give(cell)
        elif field == SYMBOL or field == CLIENT:
            names, letters = fields.symbols if field == SYMBOL else fields.clients, cell.letters()
            number = names.short.get(letters)
            fields.set(field, names.cache(letters, cell.text()) if number == MISSING else number)
        elif (code := self._words[field].code(cell)) != NO_WORD:
            fields.set(field, code)

    def _complete_order(self, said: i64, typed: i64, number: i64) -> None:
        fields = self._fields
        if not self._has_ids:
            fields.set(ID, number)
        may_lack_price = self._obey(said) | self._obey(typed)
        if not (may_lack_price or fields.given >> PRICE & 1):
            fields.finish()  # a row that lacks more is told that first
            cure = "" if "price" in self.names else "name its column with --column price=HEADING; "
            raise BadRecord(
                f"missing price; {cure}a market order needs a type column that says market"
            )
        order = fields.command
        if order.flags & DATED and 0 <= order.expires < DAY <= order.time:
            raise BadRecord("expires has no date, but time has; give it one, or use a duration")
        if self._duration.kind != EMPTY:
            self._obey_duration()

    def _obey(self, word: i64) -> bool:
        """What a new order's op or type says. True if that lets it go without a price."""
        if word == NO_WORD or word <= LIMIT_ORDER:
            return False
        if word >= SIDED:
            self._imply(SIDE, word - SIDED, self._fields.command.side)
        elif word >= FLEETING:
            self._imply(TIF, word - FLEETING, self._fields.command.tif)
        elif word == ICEBERG_ORDER:
            if not self._fields.given >> PEAK & 1:
                raise BadRecord("an iceberg needs its shown quantity in a peak column")
        elif word >= STOP_ORDER and not self._fields.given >> STOP & 1:
            raise BadRecord("a stop order needs its trigger price in a stop column")
        return MARKET_ORDER <= word < STOP_LIMIT_ORDER

    def _imply(self, field: i64, code: i64, stated: i64) -> None:
        if self._fields.given >> field & 1 and stated != code:
            raise BadRecord(f"the {FIELD_NAMES[field]} disagrees with another cell")
        self._fields.set(field, code)

    def _obey_duration(self) -> None:
        """As in `day`: -1 is for good, and 0 is immediate or cancel."""
        fields = self._fields
        is_dated = self._is_dated or fields.command.flags & DATED
        decimals = _DECIMALS_OF_A_SECOND if is_dated else fields.scale(TIME).decimals
        duration = self._numbers.duration(self._duration, decimals)
        if duration is None or duration == (-SECOND if is_dated else -int(fields.scale(TIME).unit)):
            return
        now = int(max(self._time, fields.command.time))
        if not 0 <= duration <= MAX_TIME - now:
            raise BadRecord("duration must be -1, 0 or a length of time that ends by 2096")
        if fields.given >> EXPIRES & 1:
            raise BadRecord("an order takes 'expires' or 'duration', not both")
        if duration:
            fields.set(EXPIRES, now + duration)
        elif fields.command.tif != commands.FOK:
            self._imply(TIF, commands.IOC, fields.command.tif)


def _ignored_with(op: int) -> int:
    """The fields that don't go with this op, and are passed over, not refused."""
    excused = int(_HABITUAL | _OPERATORS | 1 << SIDE if op <= MODIFY else _HABITUAL)
    return (-1 if op in (CANCEL, CANCEL_ALL) else excused) & ~allowed_with(op)
