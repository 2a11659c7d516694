"""What a cancel or a replace must know of its order, in one word that is kept with each ClOrdID."""

from mypy_extensions import i64

from shardmarket.fix.order import Order


def reference_to(order: Order) -> i64:
    """0 for an order that we didn't take."""
    letters = order.side << 16 | order.type << 8 | order.time_in_force
    return order.symbol << 24 | letters if order.symbol else i64(0)


def symbol_of(reference: i64) -> i64:
    return reference >> 24


def side_of(reference: i64) -> i64:
    return reference >> 16 & 255


def type_of(reference: i64) -> i64:
    return reference >> 8 & 255


def time_in_force_of(reference: i64) -> i64:
    return reference & 255
