"""Runs a bulk call's gateway as a child process.

It is a new interpreter, not a fork or a re-import of the caller, so the calls work from a script
with no `__main__` guard, a REPL or a notebook.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from typing import IO, Any

import msgpack

from shardmarket.api.records import Record, as_line
from shardmarket.errors import InputError, ShardmarketError
from shardmarket.pipeline.environment import environment_for_children


def messages_of(
    source: Any, flags: Mapping[str, Any], results: str, warn: Callable[[str], None]
) -> Generator[Any, None, None]:
    """`source` is a path, an iterator of records or an Arrow table."""
    if isinstance(source, str | Iterator):
        yield from _messages(source, flags, results, warn, "")
        return
    import pyarrow

    from shardmarket.api.frames import FRAME

    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "orders.arrow")
        table = source.unify_dictionaries()
        with pyarrow.ipc.new_file(path, table.schema) as file:
            file.write_table(table, max_chunksize=1 << 16)
        yield from _messages(path, flags, results, warn, FRAME)


def _messages(
    source: str | Iterator[Record],
    flags: Mapping[str, Any],
    results: str,
    warn: Callable[[str], None],
    alias: str,
) -> Generator[Any, None, None]:
    path = source if isinstance(source, str) else None
    request = pickle.dumps((path, flags, results)).hex()
    with tempfile.TemporaryFile() as errors:
        gateway = subprocess.Popen(
            [sys.executable, "-P", "-m", "shardmarket.api.gateway_process", request],
            stdin=subprocess.PIPE if path is None else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            bufsize=0,
            env=environment_for_children(),
        )
        failures: list[BaseException] = []
        if path is None:
            threading.Thread(target=_feed, args=(source, gateway, failures), daemon=True).start()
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
        _pass_on(gateway.returncode, _lines(errors, path or "", alias), warn)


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


def _lines(errors: IO[bytes], path: str, alias: str) -> list[str]:
    errors.seek(0)
    text = errors.read().decode(errors="replace")
    return (text.replace(path, alias) if alias else text).splitlines()


def _pass_on(status: int, lines: list[str], warn: Callable[[str], None]) -> None:
    if status not in (0, 1):
        failure = lines[-1] if lines else f"exit status {status}"
        raise (InputError if status == InputError.exit_status else ShardmarketError)(failure)
    for line in lines:
        warn(line)
