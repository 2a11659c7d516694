"""Whether the hot modules were compiled at install."""

from shardmarket.core import commands

IS_COMPILED = not str(commands.__file__).endswith(".py")
SLOWNESS = (
    "shardmarket is running interpreted, about 30 times slower than it can. Install Python's "
    "headers (python3-dev) or a C compiler, and then install shardmarket again"
)
