"""watch."""

import contextlib
from pathlib import Path

import click

from heatrig.cli.options import FILE
from heatrig.reporting.terminal import say
from heatrig.reporting.watch import make_server, snapshot
from heatrig.study.history import History


@click.command()
@click.argument("run", type=FILE)
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="The TCP port. By default any free one.")
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="The address to serve on. To let a phone connect, give this computer's network address.",
)
def watch(run: Path, port: int, host: str) -> None:
    """Serve a read-only page that follows a run. The first line of stdout is its address."""
    history = History()
    snapshot(run, history)  # so that a file that cannot be read is an error at once
    with make_server(run, host, port, history) as server, contextlib.suppress(KeyboardInterrupt):
        click.echo(f"http://{host}:{server.server_port}/")
        say("Ctrl-C closes this page. It does not end the run.")
        server.serve_forever()
