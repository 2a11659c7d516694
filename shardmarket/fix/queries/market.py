"""What all sessions' queries share."""

from shardmarket.config.settings import Settings
from shardmarket.fix.next_entry import NextEntry
from shardmarket.fix.orders.reports import Reports
from shardmarket.fix.queries.followed_books import FollowedBooks
from shardmarket.fix.queries.market_time import MarketTime
from shardmarket.fix.queries.named_book import BookNamer
from shardmarket.fix.queries.reads import AskingLine, Reads
from shardmarket.fix.state.trader import Traders


class QueriedMarket:
    def __init__(
        self,
        settings: Settings,
        traders: Traders,
        reports: Reports,
        next_entry: NextEntry,
        reads: Reads,
    ) -> None:
        self.settings = settings
        self.next_entry = next_entry
        self.orders = traders.orders
        self.reports = reports
        self.reads = reads
        self.asking_line = AskingLine()
        self.time = MarketTime(settings.clock)
        self.namer = BookNamer(traders.books, settings.max_name_bytes)
        self.followed = FollowedBooks(self.time)
