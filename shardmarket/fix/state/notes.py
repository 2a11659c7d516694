"""A note: one decision about a client's message, as the journal keeps it.

Taking a message writes notes and commands, and sends nothing. All that is sent follows from the
notes and the commands' events, so replaying the journal writes the same messages again. Those that
are never resent may leave only their numbers.
"""

from typing import Final, final

from librt.strings import BytesWriter, write_i64_le
from mypy_extensions import i64

from shardmarket.fix.codec.packing import TextSpan, Unpacker, pack_text

# The session layer's kinds
INTRODUCE: Final[i64] = 0  # `text` is the name, `number` max_finished_ids, `code` max_resend_bytes
LOG_ON: Final[i64] = 1  # `text` is the BeginString; `code` is 0, or a kind of reset
LOG_OFF: Final[i64] = 2
EXPECT: Final[i64] = 3  # `number` is the client's next MsgSeqNum
SEND: Final[i64] = 4  # `text` is a MsgType, and the fields that follow our header
RESEND: Final[i64] = 5  # from `number` to `code`
# The order layer's. `number` is an OrderID or 0; `code` and `text` say why it is refused.
# Where it is not, `text` is a remark for the answer.
PLACE: Final[i64] = 6  # the order's terms follow the note
CANCEL: Final[i64] = 7
REPLACE: Final[i64] = 8
MASS_CANCEL: Final[i64] = 9
STATUS: Final[i64] = 10  # `text` is the instrument and Side, should the order be unknown
DUPLICATE: Final[i64] = 11  # a new order has the ClOrdID of this one; `echo` is its own terms
# Others
CATCH_UP: Final[i64] = 12  # resend from `number`, if that is before the Logon just sent
BOOK: Final[i64] = 13  # `text` is its name, and `echo` what we have learned of it
# Messages that are not kept, so that the journal has only their numbers
OUT_OF_TURN: Final[i64] = 14  # `summary` of them from `number` on, ahead of what was unanswered
TEST_ANSWER: Final[i64] = 15  # the Heartbeat that answers a TestRequest

# A replace states ExecInst afresh. Version 2 recorded neither of these.
PLAIN: Final[i64] = 1
POST_ONLY: Final[i64] = 2

DIFFERS: Final[i64] = 1  # the code of a STATUS that misdescribes its order

# The numbers start again
RESET_AND_FORGET: Final[i64] = 1  # only version 2 wrote this: finished ClOrdIDs are dropped
RESET: Final[i64] = 2

_HAS_COMMAND: Final[i64] = 1 << 4
_HAS_TEXTS: Final[i64] = 1 << 5
_SIZE: Final[i64] = 0x3FFFFFF
_LOW: Final[i64] = 0xFFFFFFFF


@final
class Note:
    """Each side reuses a single instance."""

    def __init__(self) -> None:
        self.kind: i64 = 0
        self.trader: i64 = 0
        self.index: i64 = 0  # in the batch: of its command, or else of the next
        self.has_command = False
        self.instruction: i64 = 0
        self.number: i64 = 0
        self.code: i64 = 0
        self.cl_ord_id: Final = TextSpan()
        self.orig_cl_ord_id: Final = TextSpan()
        self.row: i64 = 0  # of a ClOrdID that is new. A replay gives it another.
        self.summary: i64 = 0  # to keep with it
        self.text = b""
        self.echo = b""  # fields that the answer repeats

    def begin(self, kind: i64, trader: i64, index: i64) -> None:
        self.kind, self.trader, self.index = kind, trader, index
        self.has_command = False
        self.instruction = self.number = self.code = self.row = self.summary = 0
        self.cl_ord_id.size = self.orig_cl_ord_id.size = 0
        self.text = self.echo = b""

    def pack(self, out: BytesWriter) -> None:
        has_texts = _HAS_TEXTS if len(self.text) or len(self.echo) else i64(0)
        codes = self.kind | has_texts | (_HAS_COMMAND if self.has_command else i64(0))
        codes |= self.instruction << 6
        write_i64_le(out, codes | self.cl_ord_id.size << 8 | self.orig_cl_ord_id.size << 34)
        write_i64_le(out, self.index << 32 | self.trader)
        write_i64_le(out, self.number)
        write_i64_le(out, self.code if self.kind < PLACE else self.row << 8 | self.code)
        write_i64_le(out, self.summary)
        self.cl_ord_id.pack(out)
        self.orig_cl_ord_id.pack(out)
        if has_texts:
            pack_text(out, self.text)
            pack_text(out, self.echo)

    def unpack(self, packed: Unpacker) -> None:
        codes, place = packed.number(), packed.number()
        self.begin(codes & 15, place & _LOW, place >> 32)
        self.has_command = codes & _HAS_COMMAND != 0
        self.instruction = codes >> 6 & 3
        self.number = packed.number()
        self.code = packed.number()
        self.summary = packed.number()
        if self.kind >= PLACE:
            self.row, self.code = self.code >> 8, self.code & 255
        packed.span(self.cl_ord_id, codes >> 8 & _SIZE)
        packed.span(self.orig_cl_ord_id, codes >> 34)
        if codes & _HAS_TEXTS:
            self.text = packed.text()
            self.echo = packed.text()
