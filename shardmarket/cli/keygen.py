"""`shardmarket keygen`"""

from pathlib import Path

from shardmarket.cli.options import new_parser
from shardmarket.pipeline.outputs import ProcessOutputs
from shardmarket.protocol.keys import SERVER, make_key


def main(arguments: list[str]) -> int:
    parser = new_parser(
        "keygen",
        "Make CURVE keys for `serve --keys DIR`: one pair for each client NAME, and the server's "
        "if DIR has none. Give each client its NAME.key_secret and server.key.",
        "DIR NAME [NAME ...]",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="the keys' folder")
    parser.add_argument("names", metavar="NAME", nargs="+", help="the name that the key trades as")
    flags = parser.parse_args(arguments)
    if SERVER in flags.names:
        parser.error(f"'{SERVER}' names the server's own key, so choose another name")
    has_server_key = (flags.folder / f"{SERVER}.key").exists()
    for name in flags.names if has_server_key else [*flags.names, SERVER]:
        public, secret = make_key(flags.folder, name)
        ProcessOutputs().write(f"wrote {public} and {secret}\n".encode())
    return 0
