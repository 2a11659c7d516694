"""Numbers are read and written a word at a time, which must equal the plain way."""

import random
from decimal import Decimal

from shardmarket.core.text import Text
from shardmarket.gateway.readers.scanner import SPACE, Scanner


def numbers():
    rng = random.Random(1)
    for _ in range(5000):
        digits = "".join(rng.choice("000123456789") for _ in range(rng.randint(1, 18)))
        yield int(digits) // (zeros := 10 ** rng.randrange(len(digits))) * zeros, rng.randint(0, 18)


def test_a_decimal_is_written_without_needless_zeros():
    rng, out = random.Random(2), Text(len)
    for value, decimals in numbers():
        value, at_least = rng.choice([value, -value]), rng.choice([0, rng.randint(0, decimals)])
        whole, _, fraction = f"{Decimal(value).scaleb(-decimals):.{decimals}f}".partition(".")
        fraction = fraction.rstrip("0").ljust(at_least, "0")
        out.decimal(value, decimals, at_least)
        assert out.take().decode() == (f"{whole}.{fraction}" if fraction else whole)


def test_a_plain_number_ends_at_any_byte_that_is_no_digit():
    rng = random.Random(3)
    for value, decimals in numbers():
        text = f"{Decimal(value).scaleb(-decimals).normalize():f}".encode()
        ending = rng.choice([byte for byte in range(256) if byte not in b"0123456789.\t"])
        line = Scanner(text + bytes([ending]) + b"123", SPACE)
        found = line.plain_number(decimals)
        assert line.at == len(text) and line.was_plain == (decimals < 18)
        assert found == value or not line.was_plain
