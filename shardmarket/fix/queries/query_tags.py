"""What becomes of each tag of a query. One that is neither obeyed nor harmless is refused.

docs/fix.md has the same tables for users.
"""

from typing import NamedTuple

from shardmarket.fix.codec import order_tags

# They name a book as an order's do, and its descriptions are as harmless.
INSTRUMENT = frozenset([55, *order_tags.INSTRUMENT, *order_tags.HARMLESS["descriptions"]])
REMARKS = frozenset([58, 354, 355])


class QueryTags(NamedTuple):
    id: int  # the answers repeat it
    kind: int  # it is required too
    obeyed: tuple[int, ...]  # or harmless, beside those two, the remarks and the instrument's
    repeated: frozenset[int] = frozenset()


BY_TYPE = {
    b"V": QueryTags(262, 263, (146, 264, 265, 266, 267, 269, 547), INSTRUMENT | {269}),
    b"x": QueryTags(320, 559, (263,)),
    b"AF": QueryTags(584, 585, (1, 54, 660)),
    b"AD": QueryTags(568, 569, (37, 54, 60, 75, 263, 571, 580, 725), frozenset([60, 75])),
}
