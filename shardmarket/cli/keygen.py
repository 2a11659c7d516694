"""`shardmarket keygen`"""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from shardmarket.cli.options import new_parser
from shardmarket.errors import InputError, missing_extra
from shardmarket.fix.certificates import has_certificate, make_certificate
from shardmarket.pipeline.outputs import ProcessOutputs, warn
from shardmarket.protocol.keys import SERVER, make_key


def main(arguments: list[str]) -> int:
    parser = new_parser(
        "keygen",
        "Make CURVE keys for `serve --keys DIR`, and TLS certificates for its FIX door: for each "
        "client NAME, and the server's if DIR has none. Give each client its NAME.key_secret and "
        "server.key or, for FIX, its NAME.crt, NAME.crt_secret and server.crt.",
        "DIR [NAME ...] [--host HOST]",
    )
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path, help="the keys' folder")
    add("names", metavar="NAME", nargs="*", help="the name that the key trades as")
    add("--host", action="append", default=[], help="a name that FIX clients dial (repeats)")
    flags = parser.parse_intermixed_args(arguments)
    if SERVER in flags.names:
        parser.error(f"'{SERVER}' names the server's own key, so choose another name")
    folder, certifies = flags.folder, bool(find_spec("cryptography"))
    if flags.host and not certifies:
        raise missing_extra("--host", "tls")
    if flags.host and has_certificate(folder, SERVER):
        raise InputError(f"{folder / SERVER}.crt exists; delete both its files to give it hosts")
    lacks_a_certificate = certifies and not has_certificate(folder, SERVER)
    if not (flags.names or lacks_a_certificate) and _has_key(folder, SERVER):
        parser.error("the server has its key already, so give a client's NAME")
    if lacks_a_certificate:  # first, as a host may be refused
        _announce(make_certificate(folder, SERVER, flags.host))
    if not _has_key(folder, SERVER):
        _announce(make_key(folder, SERVER))
    for name in dict.fromkeys(flags.names):
        lacks_only_a_certificate = certifies and _has_key(folder, name)
        if not lacks_only_a_certificate:
            _announce(make_key(folder, name))
        if certifies:
            _announce(make_certificate(folder, name))
    if not certifies:
        warn(f"made no certificates: {missing_extra('FIX over TLS', 'tls')}")
    return 0


def _has_key(folder: Path, name: str) -> bool:
    return Path(name).name == name and (folder / f"{name}.key").exists()


def _announce(paths: Sequence[object]) -> None:
    ProcessOutputs().write(f"wrote {paths[0]} and {paths[1]}\n".encode())
