"""Reads a server's answers to `account` and `fills`."""

from collections.abc import Callable, Iterator
from typing import Any

from shardmarket.errors import ShardmarketError

Ask = Callable[[dict[str, Any]], list[Any]]


def account_in(answer: list[Any]) -> dict[str, Any]:
    (event,) = answer
    return {name: event[name] for name in ("positions", "cash", "fees", "notice") if name in event}


def fills_from(
    ask: Ask, client: str | None, after: int, notify: Callable[[str], None]
) -> Iterator[dict[str, Any]]:
    """Page after page, up to the one that has what was the latest fill when this began."""
    last, given = None, after
    while last is None or after < last:
        (page,) = ask({"op": "fills", "client": client, "after": after})
        if "error" in page:
            raise ShardmarketError(page["error"])
        if last is None:
            last, given = page["last"], int(given or 0)
            if "notice" in page:
                notify(page["notice"])
        after = page["next"]
        before_page = after - len(page["fills"])
        if page["fills"] or after >= last:
            if given < before_page:
                notify(
                    f"fills {given + 1:,} to {before_page:,} are not in the server's folder: "
                    "they are from before a roll, or were archived"
                )
            given = after
            yield from page["fills"]
