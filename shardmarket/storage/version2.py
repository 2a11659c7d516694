"""Brings a state that was stored with no accounts, as in versions 1 and 2, into today's layout."""

from typing import Any


def with_accounts(state: dict[str, Any]) -> dict[str, Any]:
    """They start from what it does have, with a notice that every answer about them repeats."""
    reporter = state["reporter"] or {}
    if "cash_and_fills" in reporter:
        return state
    seq = state["gateway"]["place"][1]
    if not reporter:
        notice = (
            f"cash, fees and fills count only from seq {seq}: an earlier release's roll kept none"
        )
    else:
        lacking = "positions, fees and fills" if state.get("lacks_positions") else "fees and fills"
        notice = (
            f"{lacking} count only from seq {seq}, and cash has no earlier fees or days: an "
            "earlier release kept none, and the journal is not whole"
        )
    accounts = {"clients": [], "bytes": 0, "notice": notice}
    return state | {"reporter": reporter | {"cash_and_fills": accounts}, "lacks_accounts": True}
