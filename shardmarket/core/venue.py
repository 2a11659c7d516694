"""What the formats that mirror a venue have in common."""

from typing import Final

from mypy_extensions import i64

# A venue's message may carry these in `Command.marks`. They are bits.
MID_EVENT: Final[i64] = 1  # more of the same event follows
UNPRINTED: Final[i64] = 2  # an auction took the shares, and reports them as one trade
SIDELESS: Final[i64] = 4  # a trade whose taker the venue doesn't give
HALTS: Final[i64] = 8
RESUMES: Final[i64] = 16

OLDEST: Final[i64] = -1  # the rank of shares that the feed never added
