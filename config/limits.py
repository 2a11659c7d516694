"""Limits that follow from 64-bit arithmetic. Those that users may move are in `settings`."""

from typing import Final

MAX_PRICE: Final = 999_999_999_999_999_999  # in a format's smallest unit
MAX_QUANTITY: Final = 1_000_000_000_000
MAX_TIME: Final = 4_000_000_000_000_000_000  # a time plus a duration still fits
MAX_ID: Final = 9_223_372_036_854_775_807
MAX_SHARES_AT_ONE_PRICE: Final = 9_000_000_000_000_000_000
