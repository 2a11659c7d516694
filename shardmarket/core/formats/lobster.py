"""`34200.004241176,1,16113575,18,5853300,1`"""

import os
import re
from typing import NamedTuple

from shardmarket.core.events import LEVEL, REJECTED, SAMPLE
from shardmarket.core.format import SYMBOL, Format, Input, Look
from shardmarket.errors import InputError


class Options(NamedTuple):
    symbol: bytes = b"UNNAMED"


def _configure(rules: Format, given: Input) -> Format:
    symbols = set(given.flags.get("symbol", ()))
    if len(symbols) > 1:
        raise InputError("a lobster file has one symbol, so give -s once")
    named = re.match(r"([A-Za-z0-9.-]+)_\d{4}-\d\d-\d\d", os.path.basename(given.source))
    if named and not symbols:
        symbols = {named[1].encode()}
    return rules._replace(options=Options(*symbols))


FORMAT = Format(
    "lobster",
    Look(70, r"^[\d.]+ [1-7](\.0)?( -?[\d.]+){3} -?1\b", r"\d \d+ -?\d", "time id quantity price"),
    price_decimals=4,
    writes=SAMPLE | REJECTED | LEVEL,
    has_clock=True,
    time_decimals=9,
    is_venue_feed=True,
    flags=(SYMBOL,),
    configure=_configure,
    options=Options(),
)
