"""`shardmarket send`"""

from shardmarket.cli import options
from shardmarket.client.connector import Connector, new_session
from shardmarket.client.dialing import Target
from shardmarket.client.resuming import unsent_lines
from shardmarket.errors import InputError
from shardmarket.gateway.input.source import Source
from shardmarket.gateway.recognition.intake import open_intake
from shardmarket.pipeline.outputs import ProcessOutputs, warn
from shardmarket.protocol.clock import Clock


def main(arguments: list[str]) -> int:
    parser = options.new_parser(
        "send",
        "Send records to a server and print its answers. If the connection is lost, it resumes: "
        "each record applies once.",
        "[FILE] [--to HOST:PORT] [options]",
    )
    add = parser.add_argument
    add("file", nargs="?", metavar="FILE", help="the records, in the server's format (stdin)")
    options.add_server_address(parser, "--to")
    add("--follow", action="store_true", help="then keep printing later fills, until Ctrl-C")
    add("--timeout", type=float, default=30, metavar="S", help="how long to try to connect (30)")
    add("--token", help="name the session: if this is cut short, the same command goes on with it")
    add("--cancel-on-disconnect", action="store_true", help="its orders end with its connection")
    flags = parser.parse_args(arguments)
    source = Source(flags.file, 1 << 19)
    target = Target.of(flags.address, flags.key, flags.server_key)
    session = new_session(flags.token, flags.cancel_on_disconnect)
    session.wants_digest = bool(flags.token)
    connector = Connector(session, target, flags.timeout, Clock())
    connector.connect()
    is_finished = False
    try:
        _send(source, connector)
        while flags.follow:
            connector.pump(1.0)
            _print_events(connector)
        is_finished = True
    finally:
        try:
            _print_events(connector)
        finally:
            if is_finished or not flags.token:
                connector.close()
    return 0


def _send(source: Source, connector: Connector) -> None:
    def wait_until_readable(fd: int) -> None:
        while not connector.pump(1.0, also=fd):
            _print_events(connector)
        _print_events(connector)

    source.wait_until_readable = wait_until_readable
    terms = connector.session.terms
    try:
        intake = open_intake(
            source.chunks(),
            source.name,
            warn,
            format_name=terms["format"],
            max_line_bytes=terms["max_line_bytes"],
        )
        for lines in unsent_lines(intake.blocks, terms, warn):
            connector.send(lines)
            _print_events(connector)
    except InputError:
        connector.settle()
        raise
    connector.settle()
    _print_events(connector)


def _print_events(connector: Connector) -> None:
    if connector.session.has_output():
        ProcessOutputs().write(connector.session.take_output())  # confirmed only once printed
