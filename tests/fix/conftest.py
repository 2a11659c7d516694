import pytest
from support.fix_rig import Rig


@pytest.fixture
def configured(tmp_path):
    """The flags for a server with a FIX door and these lines under [fix]."""

    def flags(*lines):
        (tmp_path / "settings.toml").write_text("\n".join(["[fix]", *lines]))
        return "--fix", ":0", "--config", tmp_path / "settings.toml"

    return flags


@pytest.fixture
def rig(tmp_path):
    """Starts a server in this process, with these settings."""
    rigs = []

    def started(**settings):
        rigs.append(Rig(tmp_path, **settings))
        return rigs[-1]

    yield started
    for each in rigs:
        each.server.stop()
