"""The `serve` subcommand."""

from typing import Annotated

import typer

from clearing.store.home import Home
from console.options import DEFAULT_HOME, HomeOption


def serve(
    host: Annotated[str, typer.Option(metavar="H", help="The address of the dashboard and the API.")] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="Their port. Prefect takes the next, on loopback.")
    ] = 8400,
    home_path: HomeOption = DEFAULT_HOME,
) -> None:
    """Run production: the schedule, the watcher, the dashboard and the members' API."""
    from console.serving.log import log_as
    from console.serving.receivers import receivers
    from console.serving.supervisor import supervise

    home = Home(home_path)
    _ = home.inbox, receivers()  # Wrong settings are refused before anything starts.
    log_as("serve")
    supervise(home, host, port)
