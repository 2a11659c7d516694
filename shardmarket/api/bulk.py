"""`run` and `stream`: a whole file or iterable through the sharded pipeline.

The gateway is a new interpreter, not a fork or a re-import of the caller, so these work from a
script with no `__main__` guard, a REPL or a notebook.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import IO, Any

import msgpack

from shardmarket.api.event import Decoder, Event
from shardmarket.api.records import Record, as_line
from shardmarket.api.values import Totals, totals_of
from shardmarket.config.flags import read_keywords
from shardmarket.config.settings import Fees, load_settings
from shardmarket.core.format import Format
from shardmarket.core.formats import FORMATS
from shardmarket.errors import InputError, ShardmarketError
from shardmarket.pipeline.environment import environment_for_children
from shardmarket.pipeline.flags import every_flag
from shardmarket.reporter.statistics.totals import Tally

Input = str | os.PathLike[str] | Iterable[Record]


def run(source: Input, **options: Any) -> Totals:
    """Match everything in `source`, write the exports asked for, and return the totals.

    `source` is a path, or an iterable of lines or of `jsonl` commands as dicts. The options are
    flags of `shardmarket run`, such as `format="day"`, `shards=2` and `export_trades="t.csv"`.
    """
    tally, rules = Tally(Fees()), FORMATS["day"]
    for name, _, _, _, totals in _batches(source, read_keywords(every_flag(), options), "totals"):
        tally.restore(totals)
        rules = _format(name, options)
    return totals_of(tally, Decoder(rules).units)


def stream(source: Input, **options: Any) -> Generator[Event, None, None]:
    """Like `run`, but yield each event. Closing the generator stops the processes."""
    return _events(_batches(source, read_keywords(every_flag(), options), "events"), options)


def _events(
    batches: Generator[Any, None, None], options: dict[str, Any]
) -> Generator[Event, None, None]:
    decoder = None
    with closing(batches):
        for name, first_seq, (symbols, clients), events, _ in batches:
            decoder = decoder or Decoder(_format(name, options))
            decoder.symbols.extend(symbol.decode() for symbol in symbols)
            decoder.clients.extend(client.decode() for client in clients)
            yield from decoder.decode_all(events, first_seq)


def _format(name: str, options: dict[str, Any]) -> Format:
    flags = read_keywords(every_flag(), options)
    return FORMATS[name].with_units(load_settings(flags.get("config"), flags))


def _batches(source: Input, flags: dict[str, Any], results: str) -> Generator[Any, None, None]:
    records = None if isinstance(source, str | os.PathLike) else iter(source)
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    request = pickle.dumps((path, flags, results)).hex()
    with tempfile.TemporaryFile() as messages:
        gateway = subprocess.Popen(
            [sys.executable, "-P", "-m", "shardmarket.api.gateway_process", request],
            stdin=subprocess.DEVNULL if records is None else subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=messages,
            bufsize=0,
            env=environment_for_children(),
        )
        failures: list[BaseException] = []
        if records is not None:
            threading.Thread(target=_feed, args=(records, gateway, failures), daemon=True).start()
        assert gateway.stdout
        try:
            yield from msgpack.Unpacker(gateway.stdout, read_size=1 << 20, max_buffer_size=0)
            gateway.wait()
        finally:
            gateway.terminate()
            gateway.wait()
            gateway.stdout.close()
        if failures:
            raise failures[0]
        _pass_on(gateway.returncode, messages)


def _feed(
    records: Iterator[Record], gateway: "subprocess.Popen[bytes]", failures: list[BaseException]
) -> None:
    assert gateway.stdin
    with gateway.stdin as pipe:
        try:
            for record in records:
                line = memoryview(as_line(record))
                try:
                    while line:
                        line = line[pipe.write(line) :]
                except BrokenPipeError:
                    return  # the gateway has stopped, and will say why
        except BaseException as error:
            failures.append(error)
            gateway.terminate()  # an end of input would pass for a complete day
            gateway.wait()


def _pass_on(status: int, messages: IO[bytes]) -> None:
    messages.seek(0)
    lines = messages.read().decode(errors="replace").splitlines()
    failure = lines.pop() if status not in (0, 1) and lines else f"exit status {status}"
    if status in (0, 1):
        for line in lines:
            warnings.warn(line, stacklevel=4)
    else:
        raise (InputError if status == InputError.exit_status else ShardmarketError)(failure)
