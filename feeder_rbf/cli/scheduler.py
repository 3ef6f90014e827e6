"""The `--scheduler` option: joblib's work on a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from feeder_rbf._errors import InputError, setting

_PATIENCE_SECONDS = 10

Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster whose scheduler is at ADDRESS, such as tcp://HOST:8786.",
    ),
]


@contextmanager
def use_scheduler(address: str | None, n_jobs: int = 1) -> Iterator[int]:
    """Put joblib on the cluster at `address`, if there is one, and yield the `n_jobs` to use."""
    if address is None:
        yield n_jobs
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            f"{setting('scheduler')} needs Dask. Install it with: pip install 'feeder-rbf[dask]'"
        ) from None
    from joblib import parallel_config

    if not address.strip():
        raise InputError(
            f"{setting('scheduler')} is empty. Give an address such as tcp://HOST:8786."
        )
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS)
    except ValueError as error:
        raise InputError(
            f"{setting('scheduler', address)} is not an address ({error}). "
            "Write it as tcp://HOST:8786."
        ) from None
    except OSError:
        raise InputError(
            f"No Dask scheduler answered at {address} within {_PATIENCE_SECONDS} seconds. "
            "Check the address, or start one with: dask scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start one with: dask worker {address}"
            ) from None
        try:
            with parallel_config(backend="dask", client=client):
                yield -1
        except KilledWorker as error:
            raise InputError(
                f"Workers of {address} kept dying on one task ({error.task}). Read their logs, and "
                "check that each has enough memory and this version of feeder-rbf."
            ) from None
