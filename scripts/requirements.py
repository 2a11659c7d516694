"""usage: requirements.py [--lowest] EXTRA...    Prints what pyproject.toml requires, a line each.

With --lowest, the project's own dependencies come too, and each lower bound becomes a pin.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [name for name in sys.argv[1:] if name != "--lowest"]
wanted = [each for name in extras for each in project["optional-dependencies"][name]]
if "--lowest" in sys.argv:
    wanted = [re.sub(r">=([\w.]+)", r"==\1", each) for each in project["dependencies"] + wanted]
print(*wanted, sep="\n")
