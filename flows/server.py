"""The Prefect server that flows report to: the one at PREFECT_API_URL, or one of the home's own, on loopback.

Nothing here imports Prefect, so that the server can start while this process does its own slow imports.
"""

import gc
import os
import secrets
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from clearing.errors import PassingFault
from clearing.store.durable import make_folder
from clearing.store.home import Home

START_LIMIT_SECONDS = 300

QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "false",
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
}
"""No usage data leaves the machine, and Prefect's log goes to its server, not to the terminal."""


@dataclass(frozen=True)
class Server:
    """A server process. It stops when its standard input closes, so it never outlives this one."""

    process: subprocess.Popen[bytes]
    url: str
    auth: str
    log: Path

    def wait_until_ready(self) -> None:
        """The process writes one line when it is ready."""
        import select

        assert self.process.stdout
        ready, _, _ = select.select([self.process.stdout], [], [], START_LIMIT_SECONDS)
        if not ready or not self.process.stdout.readline():
            raise PassingFault(f"The Prefect server did not start. Its log is {self.log}; nothing was changed.")

    def stop(self) -> None:
        try:
            self.process.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def start_server(folder: Path, port: int = 0, auth: str | None = None, full: bool = False) -> Server:
    """A `full` server has the UI and the scheduler; the other only records runs. `folder` keeps its database."""
    make_folder(folder)
    auth = auth or f"clearday:{secrets.token_urlsafe(24)}"
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"} | QUIET
    environment |= {
        "PREFECT_HOME": str(folder),
        "PREFECT_SERVER_API_AUTH_STRING": auth,
        "PREFECT_API_AUTH_STRING": auth,
    }
    environment["PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"] = "WARNING"
    log = folder / "server.log"
    with socket.create_server(("127.0.0.1", port)) as listener, log.open("wb") as errors:
        process = subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                "flows.server_process",
                str(listener.fileno()),
                "full" if full else "recorder",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=environment,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
        return Server(process, f"http://127.0.0.1:{listener.getsockname()[1]}/api", auth, log)


@contextmanager
def prefect_server(home: Home) -> Iterator[None]:
    """Makes ready all that a flow needs. Enter it before anything imports Prefect, which reads its settings once."""
    os.environ.update(QUIET)
    os.environ.setdefault("PREFECT_HOME", str(home.path / "prefect"))
    server = None if os.environ.get("PREFECT_API_URL") else start_server(home.path / "prefect")
    try:
        if server:
            os.environ.update(PREFECT_API_URL=server.url, PREFECT_API_AUTH_STRING=server.auth)
        _import_the_slow()
        if server:
            server.wait_until_ready()
        else:
            _require_answer()
        yield
    finally:
        if server:
            _send_what_is_queued()
            server.stop()


def _import_the_slow() -> None:
    """These modules last as long as the process, and searching them for garbage is two fifths of their cost."""
    hidden = {"boto3", "botocore"} - set(sys.modules)
    gc.disable()
    try:
        import flows.days  # noqa: F401
        from expectations.gate import frames

        # Great Expectations imports boto3 wherever it is installed, for stores that are not used here.
        sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
        frames()
    finally:
        for name in hidden:
            sys.modules.pop(name, None)
        gc.freeze()
        gc.enable()


def _require_answer() -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if fault := client.api_healthcheck():
            raise PassingFault(
                f"The Prefect server at {client.api_url} does not answer: {fault}. "
                "Start it, or unset PREFECT_API_URL to use the home's own; nothing was changed."
            )


def _send_what_is_queued() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=10)
