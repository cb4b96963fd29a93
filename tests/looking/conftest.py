import threading

import pytest

from foeil_smt.explorer.server import Server
from foeil_smt.explorer.session import Session


@pytest.fixture
def serve():
    """Serves a model from this process, on a free port of the loopback address."""
    servers = []

    def start(file, **options):
        servers.append(server := Server(Session(str(file), None, options), 0))
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.session.cancel({})
        server.server_close()
