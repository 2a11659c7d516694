import pytest
from support.served import Server


@pytest.fixture
def serve(tmp_path):
    """Starts servers, and makes sure that they are gone afterwards."""
    servers = []

    def started(*flags, folder="data", **options):
        servers.append(Server(tmp_path / folder, *flags, **options))
        return servers[-1].start()

    yield started
    for server in servers:
        server.kill()
