"""`shardmarket send`"""

from contextlib import closing

from shardmarket.cli import options
from shardmarket.client.dialing import Target
from shardmarket.client.session import ClientSession
from shardmarket.errors import InputError
from shardmarket.gateway.input.intake import open_intake
from shardmarket.gateway.input.source import Source
from shardmarket.pipeline.outputs import ProcessOutputs, warn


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
    flags = parser.parse_args(arguments)
    source = Source(flags.file, 1 << 19)
    target = Target.of(flags.address, flags.key, flags.server_key)
    with closing(ClientSession(target, flags.timeout)) as session:
        try:
            _send(source, session)
            while flags.follow:
                session.pump(1.0)
                _print_events(session)
        finally:
            _print_events(session)
    return 0


def _send(source: Source, session: ClientSession) -> None:
    def wait_until_readable(fd: int) -> None:
        while not session.pump(1.0, also=fd):
            _print_events(session)
        _print_events(session)

    source.wait_until_readable = wait_until_readable
    terms = session.terms
    try:
        intake = open_intake(
            source.chunks(),
            source.name,
            warn,
            format_name=terms["format"],
            max_line_bytes=terms["max_line_bytes"],
        )
        for lines in intake.blocks:
            session.send(lines)
            _print_events(session)
    except InputError:
        session.settle()
        raise
    session.settle()
    _print_events(session)


def _print_events(session: ClientSession) -> None:
    while session.output:
        ProcessOutputs().write(session.output.pop(0))
