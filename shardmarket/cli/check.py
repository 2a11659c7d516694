"""`shardmarket check`"""

from shardmarket.cli import options
from shardmarket.errors import InputError
from shardmarket.pipeline.outputs import ProcessOutputs, warn
from shardmarket.server.market_terms import existing_terms
from shardmarket.server.offline import open_offline
from shardmarket.storage.checking import Inspection
from shardmarket.storage.folder import DataFolder


def main(arguments: list[str]) -> int:
    parser = options.new_parser(
        "check",
        "Read every file of a data folder or a backup, and recover its market as a start would. "
        "Nothing is changed, so its server may be running. Exits 2 if anything is damaged.",
        "DIR",
    )
    parser.add_argument("folder", metavar="DIR", help="the server's --data folder, or a copy")
    path = parser.parse_args(arguments).folder
    notices: list[str] = []
    folder = DataFolder(path, notices.append)
    terms = existing_terms(folder)
    inspection = Inspection(folder)
    _print(inspection.findings)
    if inspection.faults:
        raise InputError("\n".join(inspection.faults))
    _, server, _ = open_offline(folder, terms, notices.append)
    commands = server.try_recovery()
    for notice in dict.fromkeys(notices):
        warn(notice)
    _print([f"{path} is sound: a {terms.format} market that starts after {commands:,} commands"])
    return 0


def _print(lines: list[str]) -> None:
    ProcessOutputs().write("".join(f"{line}\n" for line in lines).encode(errors="replace"))
