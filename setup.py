"""Gathers the package, and compiles its hot modules with mypyc if there is a compiler."""

import ast
import json
import os
import re
import shlex
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from setuptools import find_packages, setup

# These folders are at the top of the project, and are installed as parts of the package.
BESIDE = ["config", "gateway", "reporter", "shards"]
FOLDERS = {"shardmarket": "shardmarket"} | {f"shardmarket.{name}": name for name in BESIDE}
ASSEMBLED = Path("build", "source")  # mypyc takes a module's name from its path

# These are compiled, and so is any other module that imports mypy_extensions for its integers.
HOT = """
    gateway/shares gateway/readers/**/* shards/* shards/book/*
    reporter/quoting reporter/statistics/* reporter/writers/*
    reporter/exports/trades reporter/page/listener
    server/backend server/market_clock server/publisher server/reactor server/server server/unsent
    server/market_state server/rate_caps server/sessions/* server/state/*
    storage/journal storage/records fix/orders/echo fix/state/books fix/state/instrument
"""

WITH_PUBLIC_CLASSES = ["shardmarket/api/event.py", "shardmarket/api/frequent_calls.py"]

C_FLAGS = [
    "-fwrapv",  # hashes rely on wrapping
    "-w",  # a newer compiler's new warning must not stop an install
    "-Wno-misleading-indentation",  # even unseen, this takes gcc minutes on so long a file
]
# The first set that the compiler takes: gcc's, or clang's. mypyc's error handling makes a one-line
# accessor look too large to inline. Optimising at link time lets gcc use every core.
GCC_INLINING = ["--param=max-inline-insns-auto=220", "--param=inline-unit-growth=100"]
TUNING_FLAGS = [["-flto=auto", *GCC_INLINING], GCC_INLINING, ["-mllvm", "-inline-threshold=400"]]

# A module's top level runs once, and only the API is often entered from Python. The rest of this
# code is half of all that mypyc writes.
RUNS_ONCE = r"char CPyDef_\w+__top_level__|PyObject \*CPyInit_\w+|int CPyExec_\w+"
RUNS_SELDOM = (
    r"PyObject \*CPyPy_(?!\w*(frequent_calls|event___Event|book_reads|timeline|requests))\w+"
)
PREAMBLE = """
struct _object *PyErr_Occurred(void) __attribute__((pure));
#ifdef __clang__
#define RUNS_ONCE __attribute__((cold, noinline, optnone))
#else
#define RUNS_ONCE __attribute__((cold, optimize("O0")))
#endif
#define RUNS_SELDOM __attribute__((cold))
"""


def compiler_type(flags: list[str]) -> str | None:
    """Such as "unix", if it can compile an extension with these flags and no warning."""
    from distutils import ccompiler, errors  # setuptools' own copy
    from distutils.sysconfig import customize_compiler

    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "trial.c")
        source.write_text("#include <Python.h>\n")
        include = [sysconfig.get_path("include")]
        try:
            compiler = ccompiler.new_compiler()
            customize_compiler(compiler)
            made = compiler.compile([str(source)], folder, None, include, extra_postargs=flags)
            if "-flto=auto" in flags:
                compiler.link_shared_object(made, "trial.so", folder, extra_postargs=flags)
        except (errors.CCompilerError, errors.DistutilsError, OSError):
            return None
    return compiler.compiler_type


def needs_zig() -> bool:
    """ziglang, from PyPI, is a C compiler. It is no help without Python's own headers."""
    has_headers = Path(sysconfig.get_path("include"), "Python.h").exists()
    return os.name == "posix" and has_headers and not compiler_type([])


def use_zig() -> None:
    zig = f"{shlex.quote(sys.executable)} -m ziglang cc"
    loosely = " -undefined dynamic_lookup" if sys.platform == "darwin" else ""
    os.environ.update(CC=zig, LDSHARED=f"{zig} -shared{loosely}")


def packages() -> list[str]:
    inner = [f"{name}.{part}" for name, path in FOLDERS.items() for part in find_packages(path)]
    return [*FOLDERS, *inner]


def assemble_source() -> Path:
    """A copy of the package, with every part in the place that it will have when installed."""
    shutil.rmtree(ASSEMBLED, ignore_errors=True)
    unwanted = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    for name, folder in FOLDERS.items():
        shutil.copytree(folder, ASSEMBLED.joinpath(*name.split(".")), ignore=unwanted)
    return ASSEMBLED / "shardmarket"


def hot_modules(package: Path) -> list[str]:
    found = {path for pattern in HOT.split() for path in package.glob(f"{pattern}.py")}
    for path in package.rglob("*.py"):
        if "from mypy_extensions import" in path.read_text(encoding="utf-8"):
            found.add(path)
    return sorted(path.as_posix() for path in found if path.name != "__init__.py")


def trim(source: Path) -> None:
    """Leave the optimiser only the code that matters.

    A call to add a line to the traceback follows nearly every operation, and stops inlining. To
    see those lines, run interpreted. Asking whether an error occurred changes nothing, so values
    may stay in registers across it.
    """
    code = re.sub(r"CPy_AddTraceback\(.*\);", ";", source.read_text(encoding="utf-8"))
    for mark, functions in ("RUNS_ONCE", RUNS_ONCE), ("RUNS_SELDOM", RUNS_SELDOM):
        code = re.sub(rf"(?m)^(?=({functions})\(.*\)\s\{{)", f"{mark} ", code)
    source.write_text(PREAMBLE + code, encoding="utf-8")


def docstrings(kind: ast.ClassDef) -> Iterator[tuple[str, str]]:
    """Of a class's methods and properties, and of attributes that have a string below them."""
    for method in (node for node in kind.body if isinstance(node, ast.FunctionDef)):
        yield method.name, ast.get_docstring(method) or ""
        for line, below in zip(method.body, method.body[1:], strict=False):
            match line, below:
                case ast.AnnAssign(ast.Attribute(attr=name)), ast.Expr(ast.Constant(str(text))):
                    yield name, text


def with_help(code: str, name: str, kind: ast.ClassDef) -> str:
    """`name` is the class's in the C code, where mypyc leaves only signatures for `help`."""

    def put(code: str, table: str, before: str, old: str, text: str) -> str:
        pattern = rf"(?s)({re.escape(table)} = \{{(?:(?!\n\}};).)*?{before}){old}"
        literal = json.dumps(text, ensure_ascii=False)
        return re.sub(pattern, lambda found: found[1] + literal, code, count=1)

    signature = r'PyDoc_STR\("[^\n]*--\\n\\n"'
    code = put(code, f"CPyType_{name}_template_", signature, "", ast.get_docstring(kind) or "")
    for member, text in docstrings(kind):
        entry = rf'\{{"{member}",[^}}]*?'
        code = put(code, f"{name}_methods[]", entry + signature, "", text)
        code = put(code, f"{name}_getseters[]", entry, r"NULL(?=, NULL\})", text)
    return code


def add_help(source: Path) -> None:
    code = source.read_text(encoding="utf-8")
    for path in map(Path, WITH_PUBLIC_CLASSES):
        for kind in ast.parse(path.read_bytes()).body:
            if isinstance(kind, ast.ClassDef):
                code = with_help(code, f"{path.stem}___{kind.name}", kind)
    source.write_text(code, encoding="utf-8")


def main_source(library) -> Path:
    (source,) = (path for path in map(Path, library.sources) if path.name.startswith("__native"))
    return source


def tune(library) -> None:
    tuning = next((flags for flags in TUNING_FLAGS if compiler_type(["-Werror", *flags])), [])
    guidance = shlex.split(os.environ.get("SHARDMARKET_CFLAGS", ""))  # from `make wheel`
    flags = library.extra_compile_args = [*library.extra_compile_args, *tuning, *guidance]
    library.extra_link_args = flags if "-flto=auto" in tuning else guidance
    trim(main_source(library))


def extensions(kind: str) -> list:
    from mypyc.build import mypycify

    # Only the hot modules are judged here: the others may import extras that are not installed.
    checks = ["--follow-imports=silent", "--ignore-missing-imports"]
    modules = mypycify(
        [*checks, *hot_modules(assemble_source())],
        group_name="shardmarket.compiled",
        opt_level=os.environ.get("MYPYC_OPT_LEVEL", "2"),
        debug_level="0",
    )
    shutil.rmtree(ASSEMBLED)
    add_help(main_source(modules[0]))
    if kind == "unix":
        for module in modules:
            module.extra_compile_args = [*module.extra_compile_args, *C_FLAGS]
        tune(modules[0])  # the others only load their part of this one
    return modules


def main() -> None:
    layout = {"packages": packages(), "package_dir": FOLDERS}
    wants_speed = not os.environ.get("SHARDMARKET_INTERPRETED")
    if {"egg_info", "dist_info", "sdist"} & set(sys.argv):  # pip asks what the build will need
        setup(setup_requires=["ziglang>=0.13"] if wants_speed and needs_zig() else [], **layout)
        return
    if wants_speed and find_spec("ziglang") and needs_zig():
        use_zig()
    kind = compiler_type([]) if wants_speed else None
    if not kind:
        print("shardmarket: not compiling; it will run interpreted, and slower", file=sys.stderr)
    modules = extensions(kind) if kind else []
    setup(ext_modules=modules, options={"build_ext": {"parallel": os.cpu_count()}}, **layout)


main()
