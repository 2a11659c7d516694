"""Who may log on."""

from typing import Final, final

from mypy_extensions import i64

from shardmarket.config.settings import Settings
from shardmarket.errors import BadRecord, quoted
from shardmarket.fix.codec import tags
from shardmarket.fix.codec.message import Message, fault_text
from shardmarket.fix.next_entry import NextEntry
from shardmarket.fix.state.trader import Trader, Traders
from shardmarket.gateway.names import check_name, composed

_CLOCK_TOLERANCE_MS: Final[i64] = 120_000


def is_timely(message: Message, clock: NextEntry) -> bool:
    age = clock.unix_ms // 1000 * 1000 - message.count(tags.SENDING_TIME)
    return -_CLOCK_TOLERANCE_MS < age < _CLOCK_TOLERANCE_MS + clock.waited_ms


def goes_on_counting(logon: Message, trader: Trader) -> bool:
    """Whether the client thinks that its former numbers still hold.

    After a clean Logout, a MsgSeqNum that skips some is taken for a gap in a new count. If that is
    wrong, the client drops the session, and its next Logon counts as going on.
    """
    if logon.count(tags.NEXT_EXPECTED_MSG_SEQ_NUM) > 1:
        return True
    is_gap = trader.has_logged_out and logon.seq > trader.expected
    return logon.seq > 1 and trader.sent.next_seq > 1 and not is_gap


@final
class LogonChecks:
    def __init__(self, settings: Settings, traders: Traders) -> None:
        self.settings: Final = settings.fix
        self._limits = settings
        self._traders = traders

    def resets(self, logon: Message) -> bool:
        return self.settings.reset_on_logon or logon.is_set(tags.RESET_SEQ_NUM_FLAG)

    def admit(
        self, logon: Message, begin_string: bytes, certified_name: bytes, clock: NextEntry
    ) -> Trader:
        """The client whose first message this is. Raises BadRecord."""
        _check_form(logon, clock)
        if not logon.says(tags.TARGET_COMP_ID, self.settings.comp_id.encode()):
            given = quoted(logon.text(tags.TARGET_COMP_ID))
            raise BadRecord(
                f"TargetCompID is {given}, not {quoted(self.settings.comp_id)} (comp_id)"
            )
        name = logon.text(tags.SENDER_COMP_ID)
        self._check_name(name, certified_name)
        trader = self._traders.named(name)
        if trader.has_session:
            raise BadRecord(f"{quoted(name)} is logged on already")
        if trader.begin_string not in (b"", begin_string) and not self.resets(logon):
            former = trader.begin_string.decode()
            raise BadRecord(f"{quoted(name)} spoke {former}; a change needs ResetSeqNumFlag=Y")
        return trader

    def _check_name(self, name: bytes, certified_name: bytes) -> None:
        limits, listed, known = self._limits, self.settings.clients, self._traders.by_name
        check_name("SenderCompID", name, limits.max_name_bytes)
        if composed(name) != name:
            raise BadRecord(f"SenderCompID {quoted(name)} is not in Unicode's composed form, NFC")
        if certified_name and name != certified_name:
            raise BadRecord(f"the certificate of {quoted(certified_name)} can't be {quoted(name)}")
        if listed is not None and name.decode() not in listed:
            raise BadRecord(f"SenderCompID {quoted(name)} is not among the setting fix.clients")
        if name not in known and len(known) >= limits.max_sessions:
            raise BadRecord(f"more than {limits.max_sessions:,} FIX clients (max_sessions)")


def _check_form(logon: Message, clock: NextEntry) -> None:
    if logon.type != tags.LOGON:
        raise BadRecord("its first message is not a Logon")
    if logon.fault != tags.NO_FAULT:
        raise BadRecord(fault_text(logon.fault, logon.fault_tag))
    if logon.seq < 1:
        raise BadRecord("its Logon needs a MsgSeqNum of 1 or more")
    if logon.count(tags.ENCRYPT_METHOD):
        raise BadRecord("EncryptMethod must be 0")
    if not is_timely(logon, clock):
        raise BadRecord("its SendingTime is more than two minutes from our clock, in UTC")
