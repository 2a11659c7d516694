"""A note: one decision about a client's message, as the journal keeps it.

Taking a message writes notes and commands, and sends nothing. All that is sent follows from the
notes and the commands' events, so replaying the journal writes the same messages again.
"""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from mypy_extensions import i64, mypyc_attr

from shardmarket.fix.order import NO_ORDER, Order, unpack_order
from shardmarket.fix.outbox import Outbox
from shardmarket.fix.packing import Unpacker, pack_text
from shardmarket.fix.trader import Trader, Traders

# The session layer's kinds
LOG_ON: Final[i64] = 0  # `text` is the BeginString; `code` is 1 if the numbers start again
LOG_OFF: Final[i64] = 1
EXPECT: Final[i64] = 2  # `number` is the client's next MsgSeqNum
SEND: Final[i64] = 3  # `text` is a MsgType, and the fields that follow our header
RESEND: Final[i64] = 4  # from `number` to `code`
LIMITS: Final[i64] = 5  # `number` is max_finished_ids, and `code` max_resend_bytes
# The order layer's. `number` is an OrderID; `text` and `code` say why the request is refused.
PLACE: Final[i64] = 6
CANCEL: Final[i64] = 7
REPLACE: Final[i64] = 8
MASS_CANCEL: Final[i64] = 9
STATUS: Final[i64] = 10


@final
@mypyc_attr(acyclic=True)
class Note:
    def __init__(self, kind: i64, trader: Trader, index: i64) -> None:
        self.kind = kind
        self.trader = trader
        self.index = index  # in the batch: of its command, or else of the next
        self.number: i64 = 0
        self.code: i64 = 0
        self.text = b""
        self.cl_ord_id = b""
        self.is_remembered = False  # the ClOrdID is new, and now taken
        self.orig_cl_ord_id = b""
        self.echo = b""  # fields that the answer repeats
        self.order: Order = NO_ORDER  # a new one
        self.outbox: Outbox | None = None  # not stored: no connection outlives the server

    def has_command(self) -> bool:
        return PLACE <= self.kind <= MASS_CANCEL and not len(self.text)


def pack_notes(now: i64, notes: list[Note]) -> bytes:
    out = BytesWriter()
    write_i64_le(out, now)
    for note in notes:
        out.append(note.kind)
        pack_text(out, note.trader.name)
        write_i64_le(out, note.index)
        write_i64_le(out, note.number)
        write_i64_le(out, note.code)
        pack_text(out, note.text)
        pack_text(out, note.cl_ord_id)
        pack_text(out, note.orig_cl_ord_id)
        pack_text(out, note.echo)
        out.append(note.is_remembered)
        out.append(note.order is not NO_ORDER)
        if note.order is not NO_ORDER:
            note.order.pack(out)
    return out.getvalue()


def unpack_notes(data: bytes, traders: Traders) -> tuple[int, list[Note]]:
    """The entry's time, and its notes."""
    packed, notes = Unpacker(data), []
    now = packed.number()
    while packed.has_more():
        note = Note(packed.byte(), traders.named(packed.text()), packed.number())
        note.number = packed.number()
        note.code = packed.number()
        note.text = packed.text()
        note.cl_ord_id = packed.text()
        note.orig_cl_ord_id = packed.text()
        note.echo = packed.text()
        note.is_remembered = packed.byte() != 0
        if packed.byte():
            note.order = unpack_order(packed)
        notes.append(note)
    return now, notes
