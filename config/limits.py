"""Limits that follow from 64-bit arithmetic. Those that users may move are in `settings`."""

from typing import Final

MAX_PRICE: Final = 999_999_999_999_999_999  # in a format's smallest unit
MAX_QUANTITY: Final = 999_999_999_999_999_999  # likewise
MAX_TIME: Final = 4_000_000_000_000_000_000  # a time plus a duration still fits
MAX_ID: Final = 9_223_372_036_854_775_807
MAX_TEXT_ID_BYTES: Final = 64
MAX_PEAKS: Final = 1_000  # of one iceberg, each of which may be a trade of its own
MAX_SHARES_AT_ONE_PRICE: Final = 9_000_000_000_000_000_000
