"""Connects to a Dask scheduler, and says what a cluster lacks when it cannot run a job."""

from __future__ import annotations

import asyncio
import logging
import pkgutil
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

from modelc.support.errors import ModelError
from modelc.version import __version__

CONNECT_SECONDS = 10
SAME_EVERYWHERE = "install the very same modelc[cluster], with the same Dask and Python, on every machine"


def connect(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise ModelError("--scheduler needs Dask", hint="install it with: pip install 'dask[distributed]'") from None
    for logger in ("distributed", "distributed.client"):  # they log a lost connection as a traceback
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    # A client that failed to start would hang in its destructor, and then print a traceback.
    client_class = type("Client", (distributed.Client,), {"__del__": lambda _: None})
    try:
        with warnings.catch_warnings(action="ignore"):  # `other_versions` says it in a line
            return client_class(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # one from the scheduler may be of any class
        if not isinstance(error, OSError) and (cause := _difference("the scheduler", _versions_at(address))):
            raise ModelError(f"cannot use the Dask scheduler at {address}: {cause}", hint=SAME_EVERYWHERE) from None
        hint = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
        raise ModelError(f"cannot reach a Dask scheduler at {address}: {error}", hint=hint) from None


def _versions_at(address: str) -> Mapping[str, Any]:
    """A bare request, which a scheduler of any release answers."""
    distributed = import_module("distributed")

    async def ask() -> Mapping[str, Any]:
        security = distributed.Security().get_connection_args("client")
        async with distributed.rpc(address, connection_args=security) as scheduler:
            versions: Mapping[str, Any] = await asyncio.wait_for(scheduler.versions(), CONNECT_SECONDS)
            return versions

    with suppress(Exception):
        return asyncio.run(ask())
    return {}


def _difference(who: str, versions: Mapping[str, Any]) -> str | None:
    packages = versions.get("packages", {})
    python = ".".join(str(packages.get("python", "")).split(".")[:2])
    for name, theirs, ours in (
        ("Dask", packages.get("distributed"), import_module("distributed").__version__),
        ("Python", python, f"{sys.version_info.major}.{sys.version_info.minor}"),
    ):
        if theirs and theirs != ours:
            return f"{who} has {name} {theirs}, and this machine has {ours}"
    return None


def other_versions(client: Any) -> str | None:
    """The first part of the cluster that has another Dask or Python. That often works, and is the cause if not."""
    with suppress(Exception):
        versions = client.get_versions()
        parts = {f"the worker at {address}": own for address, own in versions["workers"].items()}
        parts = {"the scheduler": versions["scheduler"], **parts}
        return next(filter(None, map(_difference, parts, parts.values())), None)
    return None


def missing_modelc(client: Any) -> str | None:
    """The first worker that lacks this modelc. The question uses only Python's own library, which every worker has."""
    with suppress(Exception):
        for name in ("modelc.version:__version__", "modelc.study.cluster:__name__"):
            for address, answer in client.run(pkgutil.resolve_name, name, on_error="return").items():
                if isinstance(answer, Exception):
                    return f"the worker at {address} cannot import modelc: {answer}"
                if answer not in (__version__, "modelc.study.cluster"):
                    return f"the worker at {address} has modelc {answer}, and this is {__version__}"
    return None
