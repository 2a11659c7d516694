"""usage: python -m benchmarks [SECTION ...]    Prints Markdown tables; `speed` draws the chart."""

import os
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

SECTIONS = sorted(
    path.stem
    for path in Path(__file__).parent.glob("[a-z]*.py")
    if "def measure(" in path.read_text()
)


def main():
    chosen = sys.argv[1:] or SECTIONS
    if not set(chosen) <= set(SECTIONS):
        sys.exit(f"the sections are: {' '.join(SECTIONS)}")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}")
    for section in chosen:
        print(f"\n## {section}\n", flush=True)
        # Not the system's temporary folder, which may be in memory and so make syncs free.
        Path("build").mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir="build") as scratch:
            import_module(f"benchmarks.{section}").measure(Path(scratch).absolute())


main()
