"""A real QuickFIX initiator, driven over pipes: initiator.py SETTINGS

Each line of input is a message to send, such as `35=D 11=a`. Each line of output is what
QuickFIX's application layer saw: `logon`, `logout`, `in FIELDS` or `complaint FIELDS`.
"""

import os
import sys
from pathlib import Path

import quickfix

OUTPUT = os.dup(1)
os.dup2(2, 1)  # QuickFIX prints notes of its own


def say(what, message=None):
    os.write(OUTPUT, f"{what} {message.toString() if message else ''}\n".encode())


def type_of(message):
    return message.getHeader().getField(35)


class Relay(quickfix.Application):
    def onCreate(self, session):
        self.session = session
        self.begin_string = session.getBeginString().getValue()

    def onLogon(self, session):
        say("logon")

    def onLogout(self, session):
        say("logout")

    def toAdmin(self, message, session):
        if type_of(message) == "3":
            say("complaint", message)

    def fromAdmin(self, message, session):
        if type_of(message) == "3" or message.isSetField(112):
            say("in", message)

    def toApp(self, message, session): ...

    def fromApp(self, message, session):
        say("in", message)


def main(path):
    relay, settings = Relay(), quickfix.SessionSettings(path)
    is_secure = "ClientCertificateFile" in Path(path).read_text()
    kind = quickfix.SSLSocketInitiator if is_secure else quickfix.SocketInitiator
    initiator = kind(relay, quickfix.FileStoreFactory(settings), settings)
    dictionary = quickfix.DataDictionary(settings.get().getString("DataDictionary"))  # for groups
    initiator.start()
    for line in sys.stdin:
        fields = "\x01".join([f"8={relay.begin_string}", "9=0", *line.split(), "10=000", ""])
        quickfix.Session.sendToTarget(quickfix.Message(fields, dictionary, False), relay.session)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1])
