"""Checks the accounts against one another, from nothing but the server's answers."""

import json
from collections import Counter, defaultdict

from simulator.ledger import account_from


def questions_about(names):
    clients = [{"client": name} if name else {} for name in names]
    asked = [{"op": op} | client for client in clients for op in ("fills", "account")]
    return [json.dumps(question).encode() + b"\n" for question in asked]


class Audit:
    def __init__(self):
        self._fills = defaultdict(list)  # of all days

    def judge_day(self, answers, names):
        """`answers` are to `questions_about` these names, at the day's end."""
        pages = [answer for answer in answers if answer["type"] == "fills"]
        accounts = [answer for answer in answers if answer["type"] == "account"]
        shares = Counter()
        for name, page, account in zip(names, pages, accounts, strict=True):
            fills = self._fills[name]
            fills += page["fills"]
            assert [fill["number"] for fill in fills] == list(range(1, account["fills"] + 1))
            assert account_from(fills).items() <= account.items(), f"{name}'s fills don't add up"
            shares.update(account["positions"])
        assert not any(shares.values()), f"the positions sum to {shares}"
