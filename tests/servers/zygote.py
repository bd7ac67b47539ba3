"""Imports the smilefit on the path once, and forks a process for each command that it is sent.

Imports are most of what a command costs, and a server pays them twice. See `warm.py`.
"""

import gc
import json
import os
import signal
import socket
import sys
import time
import traceback
from importlib import import_module
from multiprocessing import forkserver, util
from pkgutil import walk_packages


def import_all():
    for package in map(import_module, ["smilefit", "smilefit_worker", "smilefit_service"]):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    for name in ("scipy.interpolate", "celery.apps.worker", "kombu.transport.redis", "uvloop"):
        import_module(name)


def await_command():
    """Returns in a new process, which has the command's arguments, environment and files."""
    orders = socket.socket(fileno=0)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        _, files, *_ = socket.recv_fds(orders, 1, 3)
        if not files:
            os._exit(0)
        if not os.fork():
            break
        for file in files:
            os.close(file)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    orders.close()
    os.set_inheritable(os.open(os.devnull, os.O_RDONLY), True)
    for number, file in enumerate(files[1:], start=1):
        os.dup2(file, number)
        os.close(file)
    with socket.socket(fileno=files[0]) as line, line.makefile() as received:
        sys.argv, variables, folder = json.loads(received.readline())
        if child := os.fork():
            try:
                line.sendall(b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
            finally:
                os._exit(0)
        os.setsid()
        line.sendall(b"%d\n" % os.getpid())
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)


def fork_the_fork_server():
    """multiprocessing would start it as a new interpreter, to import everything again."""
    spawn = util.spawnv_passfds

    def start(path, arguments, kept):
        if "multiprocessing.forkserver" not in arguments[-1]:
            return spawn(path, arguments, kept)
        if child := os.fork():
            return child
        try:
            util.close_all_fds_except([1, 2, *kept])
            forkserver._forkserver.__init__()
            exec(arguments[-1], {})
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(0)

    util.spawnv_passfds = start


def idle_in_slow_jobs():
    """The swarm of `workload.slow` is there to hold a worker, which it can do mostly asleep."""
    swarm = import_module("smilefit.calibration.methods.swarm")
    fly = swarm.fly

    def fly_slowly(search, starts, *others, **named):
        for bests in fly(search, starts, *others, **named):
            yield bests
            if len(starts) == 200:
                time.sleep(0.05)

    swarm.fly = fly_slowly


if __name__ == "__main__":
    gc.disable()
    import_all()
    idle_in_slow_jobs()
    gc.freeze()
    gc.enable()
    await_command()
    fork_the_fork_server()
    sys.exit(import_module("smilefit_service.cli").main())
