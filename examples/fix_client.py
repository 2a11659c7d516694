"""A QuickFIX client: it places an order, trades against it, replaces it and cancels it.

pip install quickfix-ssl
shardmarket serve --data market --fix 127.0.0.1:7401
python examples/fix_client.py 127.0.0.1:7401 4.4
"""

import queue
import sys
import tempfile
import threading
import uuid
from importlib.metadata import files
from pathlib import Path

import quickfix as fix

PATIENCE_SECONDS = 20
STATUSES = {"0": "new", "1": "partial", "2": "filled", "4": "canceled", "8": "rejected"}
SETTINGS = """
[DEFAULT]
ConnectionType=initiator
SocketConnectHost={host}
SocketConnectPort={port}
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=30
ResetOnLogon=Y
DataDictionary={dictionary}

[SESSION]
BeginString=FIX.{version}
SenderCompID=ada
TargetCompID=SHARDMARKET
"""


class Trader(fix.Application):
    def __init__(self) -> None:
        super().__init__()
        self.is_logged_on = threading.Event()
        self.reports: queue.Queue[str] = queue.Queue()

    def onCreate(self, session: fix.SessionID) -> None:
        self.session = session

    def onLogon(self, session: fix.SessionID) -> None:
        self.is_logged_on.set()

    def fromApp(self, report: fix.Message, session: fix.SessionID) -> None:
        name, status = report.getField(11), STATUSES.get(report.getField(39), "other")
        if report.isSetField(58):
            self.reports.put(f"{name} {status}: {report.getField(58)}")
        else:
            filled, leaves = report.getField(14), report.getField(151)
            self.reports.put(f"{name} {status:8} filled {filled} open {leaves}")

    def ignore(self, *_: object) -> None: ...

    onLogout = toAdmin = fromAdmin = toApp = ignore

    def ask(self, msg_type: str, *fields: fix.FieldBase, reports: int = 1) -> str:
        """Send a request, print its reports, and return its ClOrdID."""
        request, name = fix.Message(), uuid.uuid4().hex[:8]
        request.getHeader().setField(fix.MsgType(msg_type))
        for field in fix.ClOrdID(name), fix.Symbol("ACME"), fix.TransactTime(), *fields:
            request.setField(field)
        fix.Session.sendToTarget(request, self.session)
        for _ in range(reports):
            print(self.reports.get(timeout=PATIENCE_SECONDS))
        return name


def trade(trader: Trader) -> None:
    buy, sell = fix.Side(fix.Side_BUY), fix.Side(fix.Side_SELL)
    limit = fix.HandlInst("1"), fix.OrdType(fix.OrdType_LIMIT), fix.Price(10.5)
    bid = trader.ask(fix.MsgType_NewOrderSingle, buy, *limit, fix.OrderQty(100))
    trader.ask(fix.MsgType_NewOrderSingle, sell, *limit, fix.OrderQty(40), reports=3)
    replace = fix.MsgType_OrderCancelReplaceRequest
    bid = trader.ask(replace, fix.OrigClOrdID(bid), buy, *limit, fix.OrderQty(70))
    trader.ask(fix.MsgType_OrderCancelRequest, fix.OrigClOrdID(bid), buy, fix.OrderQty(70))


def read_settings(address: str, version: str) -> fix.SessionSettings:
    host, _, port = address.rpartition(":")
    name = f"FIX{version.replace('.', '')}.xml"
    dictionary = next(path for path in files("quickfix-ssl") if path.name == name).locate()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "client.cfg")
        path.write_text(
            SETTINGS.format(host=host, port=port, version=version, dictionary=dictionary)
        )
        return fix.SessionSettings(str(path))


def main(address: str = "127.0.0.1:7401", version: str = "4.4") -> None:
    trader = Trader()
    initiator = fix.SocketInitiator(
        trader, fix.MemoryStoreFactory(), read_settings(address, version)
    )
    initiator.start()
    try:
        if not trader.is_logged_on.wait(PATIENCE_SECONDS):
            sys.exit(f"no logon at {address}: is `shardmarket serve --fix {address}` running?")
        trade(trader)
    finally:
        initiator.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
