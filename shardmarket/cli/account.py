"""`shardmarket account`"""

from shardmarket.cli import asking, options
from shardmarket.client.accounts import account_in
from shardmarket.client.events import answer_in


def main(arguments: list[str]) -> int:
    parser = options.new_parser(
        "account",
        "Print a client's positions, cash and fees, from a running server. Cash is sales less "
        "purchases less fees.",
        "[CLIENT] [--to HOST:PORT] [--key FILE]",
    )
    parser.add_argument("client", nargs="?", metavar="CLIENT", help="whose (the key's own)")
    asking.add_server(parser)
    flags = parser.parse_args(arguments)
    question = {"op": "account", "client": flags.client}
    events = asking.ask(asking.target_of(flags), flags.timeout, question)
    asking.print_objects([account_in(answer_in(events))])
    return 0
