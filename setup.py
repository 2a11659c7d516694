"""Compiles the hot modules with mypyc. Without a C compiler the same source runs interpreted."""

import os
import shlex
import subprocess
import sys
import sysconfig
from glob import glob
from pathlib import Path

from setuptools import setup

# These are compiled, and so is any other module that imports mypy_extensions for its integers.
HOT = """
    gateway/readers/* shards/* shards/book/*
    reporter/quoting reporter/statistics/* reporter/writers/*
    reporter/exports/trades reporter/page/listener api/exact
"""

C_FLAGS = [
    "-fwrapv",  # hashes rely on wrapping
    "-Wno-error",  # a newer compiler's new warning must not stop an install
    # mypyc's error handling makes a one-line accessor look too large to inline.
    "--param=max-inline-insns-auto=64",
]


def can_compile() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [*compiler, "-I", sysconfig.get_path("include"), "-fsyntax-only", "-x", "c", "-"]
    try:
        trial = subprocess.run(command, input=b"#include <Python.h>\n", capture_output=True)
    except OSError:
        return False
    return trial.returncode == 0


def hot_modules() -> list[str]:
    found = {path for pattern in HOT.split() for path in glob(f"shardmarket/{pattern}.py")}
    for path in glob("shardmarket/**/*.py", recursive=True):
        if "from mypy_extensions import" in Path(path).read_text(encoding="utf-8"):
            found.add(path)
    return sorted(path for path in found if not path.endswith("__init__.py"))


def extensions() -> list:
    if os.environ.get("SHARDMARKET_INTERPRETED") or not can_compile():
        print("shardmarket: not compiling; it will run interpreted, and slower", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    # Only the hot modules are judged here: the others may import extras that are not installed.
    checks = ["--follow-imports=silent", "--ignore-missing-imports"]
    modules = mypycify(
        [*checks, *hot_modules()],
        group_name="shardmarket.compiled",
        opt_level=os.environ.get("MYPYC_OPT_LEVEL", "3"),
        debug_level="0",
    )
    for module in modules:
        module.extra_compile_args = [*module.extra_compile_args, *C_FLAGS]
    return modules


setup(ext_modules=extensions(), options={"build_ext": {"parallel": os.cpu_count()}})
