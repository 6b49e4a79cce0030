"""New processes that skip the seconds which importing torch and Lightning takes.

They are forks of a server that has imported `slow_imports` and nothing else. So they share no
state with the tests, and must import fleetcast and users' modules for themselves.
"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import pytest


@cache
def warm_context():
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    from multiprocessing import forkserver

    forkserver.set_forkserver_preload(["slow_imports"])
    with pytest.MonkeyPatch.context() as patch:  # the server is not given our sys.path
        patch.setenv("PYTHONPATH", str(Path(__file__).parent), prepend=os.pathsep)
        forkserver.ensure_running()
    return multiprocessing.get_context("forkserver")


def call_warm(function, *arguments):
    """What the call gives or raises in a new process."""
    with ProcessPoolExecutor(1, warm_context()) as pool:
        return pool.submit(function, *arguments).result()


def start_warm(*words, cwd):
    """Start `fleetcast WORDS...`, and give its process."""
    process = warm_context().Process(target=_command, args=(words, cwd))
    process.start()
    return process


def run_warm(*words, cwd):
    process = start_warm(*words, cwd=cwd)
    process.join()
    assert process.exitcode == 0


def _command(words, cwd):
    from fleetcast.commands.main import main

    os.chdir(cwd)
    main(words)
