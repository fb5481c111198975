"""The command in a process of its own, forked from one that has done the imports.

They take a second, and the tests start the command hundreds of times.
"""

import multiprocessing
import os
import signal
import subprocess

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["service.cli", "service.server", __name__])


class Forked:
    """As much of `subprocess.Popen` as the tests use. The output goes to files."""

    def __init__(self, arguments, folder, environment, stdout, stderr):
        self._arguments = arguments = [*map(str, arguments)]
        for path in (stdout, stderr):
            path.touch()
        self._process = _FORKS.Process(
            target=_run, args=(arguments, folder, environment, stdout, stderr)
        )
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            self.kill()
            raise subprocess.TimeoutExpired(self._arguments, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(arguments, folder, environment, stdout, stderr):
    from service.cli import main

    multiprocessing.set_start_method(None, force=True)  # Its own workers start as they would.
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in ((1, stdout), (2, stderr)):
        with path.open("a") as file:
            os.dup2(file.fileno(), descriptor)
    main(arguments, prog_name="fourche")
