"""From a user's options to a finished run. The command line and the Python API both start here."""

import os
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from shardmarket.config.flags import spelled
from shardmarket.config.settings import load_settings
from shardmarket.core.format import Format, Input
from shardmarket.core.formats import FORMATS
from shardmarket.core.options import Reports
from shardmarket.errors import InputError, missing_extra
from shardmarket.gateway.input.cutting import block_bytes
from shardmarket.gateway.input.intake import open_intake
from shardmarket.gateway.input.source import Source
from shardmarket.pipeline.flags import FILES, format_flags
from shardmarket.pipeline.job import Job
from shardmarket.pipeline.outcome import Outcome
from shardmarket.pipeline.outputs import warn
from shardmarket.pipeline.progress import Progress
from shardmarket.pipeline.run import Layout, choose_layout, run_input

if TYPE_CHECKING:
    from shardmarket.pipeline.workers import ShardLauncher

Flags = Mapping[str, Any]  # those that were given, by name


def run_request(path: str | None, flags: Flags, for_api: str = "") -> Outcome:
    """Run a file, or standard input."""
    settings = load_settings(flags.get("config"), flags)
    source = Source(path, block_bytes(settings.batch_size))
    check_output_files(flags, [source.fd, *_other_inputs(flags)])

    def job_for(name: str, is_binary: bool) -> Job:
        rules = _configured(
            FORMATS[name].with_units(settings), Input(flags, source.name, is_binary, bool(for_api))
        )
        reports = reports_of(rules, flags, bool(for_api))
        skips = flags.get("on_error") == "skip"
        return Job(rules, settings, source.name, reports, skips, for_api=for_api)

    if "format" in flags:
        job_for(flags["format"], False)  # refuses bad flags before any wait
    input_bytes = source.expected_bytes()
    intake = open_intake(
        source.chunks(),
        source.name,
        warn,
        format_name=flags.get("format"),
        max_line_bytes=settings.max_line_bytes,
        binary=flags.get("binary", False),
        encoding=flags.get("encoding"),
    )
    job = job_for(intake.format, intake.binary)
    progress = Progress(source, job.prints_as_it_goes())
    with shard_launcher(flags) as launcher:
        layout = choose_layout(job, input_bytes)
        if launcher:
            layout = Layout(layout.shards or 2, layout.parsers, launcher)
        return run_input(job, layout, source, intake, progress)


def _other_inputs(flags: Flags) -> list[str]:
    named = [flag.name for flag in format_flags() if flag.metavar == "FILE"]
    return [flags[name] for name in named if name in flags]


def _configured(rules: Format, given: Input) -> Format:
    for flag, owners in format_flags().items():
        if given.flags.get(flag.name) and rules.name not in owners:
            raise InputError(
                f"{spelled(flag.name)} is for the {' or '.join(owners)} format; "
                f"this is {rules.name}"
            )
    return rules.configured(given)


def reports_of(rules: Format, flags: Flags, is_for_api: bool = False) -> Reports:
    for name in ("verbose", "transfers"):
        if flags.get(name) and not rules.has_clients:
            raise InputError(f"--{name} needs clients' names, and {rules.name} records have none")
    asked = Reports(**{name: flags[name] for name in Reports._fields if name in flags})
    totals = (asked.totals or rules.prints_totals) and not is_for_api
    return asked._replace(ttt=tuple(asked.ttt), totals=totals)


def shard_launcher(flags: Flags) -> AbstractContextManager["ShardLauncher | None"]:
    if not flags.get("ray"):
        return nullcontext()
    from importlib.util import find_spec

    if flags.get("shards") == 0:
        raise InputError("--ray needs at least one shard")
    if not find_spec("ray"):
        raise missing_extra("--ray", "ray")
    from shardmarket.pipeline.cluster import connect

    return connect(flags["ray"])


def check_output_files(flags: Flags, inputs: list[str | int]) -> None:
    """Refuse before the run what would fail at its end, or destroy an input."""
    taken = {_identity(source): "the input" for source in inputs}
    for flag, path in [(spelled(file.name), flags.get(file.name)) for file in FILES]:
        if not path:
            continue
        if taken.setdefault(_identity(path), flag) != flag and path != os.devnull:
            raise InputError(f"{flag} {path} would overwrite {taken[_identity(path)]}")
        if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
            fault = "is a folder" if os.path.isdir(path) else "is in a folder that does not exist"
            raise InputError(f"{flag} {path} {fault}")
        _check_extra(flag, path)


def _identity(file: str | int) -> object:
    try:
        status = os.stat(file)
    except OSError:
        return os.path.realpath(str(file))
    return status.st_dev, status.st_ino


def _check_extra(flag: str, path: str) -> None:
    from importlib.util import find_spec

    from shardmarket.reporter.exports.files import is_parquet

    if flag == "--html" and not find_spec("plotly"):
        raise missing_extra(flag, "html")
    if flag != "--html" and is_parquet(path) and not find_spec("pyarrow"):
        raise missing_extra(f"{flag} to Parquet", "parquet")
