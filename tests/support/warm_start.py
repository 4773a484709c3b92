"""Runs `tailshift` commands in forks of one process that has imported the libraries.

The imports are two thirds of a small run. Each line of input is a command's arguments, its folder,
the files for its two streams and its environment; the answer is its exit status.
"""

import atexit
import gc
import json
import os
import signal
import sys
import traceback
from importlib import import_module

LONGEST_SECONDS = 900
LIBRARIES = ("snakemake.cli", "snakemake.report", "netCDF4", "cartopy.mpl.geoaxes")
STEPS = ("check", "ingest", "prepare", "tile_stage", "summarise", "network", "maps", "report")


def load():
    from tailshift.pipeline.job.process import start_no_threads

    start_no_threads()
    gc.disable()
    for module in ("tailshift.cli", *LIBRARIES, *(f"tailshift.pipeline.steps.{s}" for s in STEPS)):
        import_module(module)
    sys.modules["tailshift.analysis.statistics"].statistics()
    sys.modules["numba"].core.registry.cpu_target.target_context.refresh()
    assert "tailshift.pipeline.run.lock" not in sys.modules, "each run must draw its own id"
    gc.freeze()
    gc.enable()


def run(arguments, folder, streams, variables):
    for number, file in enumerate([os.devnull, *streams]):
        os.dup2(descriptor := os.open(file, os.O_RDWR), number)
        os.close(descriptor)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.argv = arguments
    signal.alarm(LONGEST_SECONDS)
    status = 0
    try:
        sys.modules["tailshift.cli"].main()
    except SystemExit as ending:
        status = ending.code or 0
    except BaseException:
        traceback.print_exc()
        status = 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    return status


if __name__ == "__main__":
    load()
    for line in sys.stdin:
        if not (pid := os.fork()):
            status = 1
            try:
                status = run(*json.loads(line))
            finally:
                os._exit(status)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
