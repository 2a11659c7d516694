"""`shardmarket fills`"""

from typing import Any

from shardmarket.cli import asking, options
from shardmarket.client.accounts import fills_from
from shardmarket.client.events import answer_in
from shardmarket.pipeline.outputs import warn


def main(arguments: list[str]) -> int:
    parser = options.new_parser(
        "fills",
        "Print a client's past fills from a running server, a JSON object a line.",
        "[CLIENT] [--after N] [--to HOST:PORT] [--key FILE]",
    )
    add = parser.add_argument
    add("client", nargs="?", metavar="CLIENT", help="whose (the key's own)")
    add("--after", type=int, default=0, metavar="N", help="only those numbered above this (0)")
    asking.add_server(parser)
    flags = parser.parse_args(arguments)
    target = asking.target_of(flags)

    def ask(question: dict[str, Any]) -> list[Any]:
        return answer_in(asking.ask(target, flags.timeout, question))

    asking.print_objects(fills_from(ask, flags.client, flags.after, warn))
    return 0
