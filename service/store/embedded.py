"""A private Valkey server, for a service that was given no Redis."""

import logging
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO
from urllib.parse import quote

from schemas.errors import FourcheError
from service.store.valkey_program import MAJOR_VERSION, find_valkey

# After a kill -9, the old server takes a moment to write its last and let go of the lock.
LOCK_WAIT_S = 3.0
_LONGEST_SOCKET_PATH = 100
_POLL_S = 0.02
_WATCH_S = 0.25
_LONGEST_WAIT_S = 15.0  # Between starts that fail.
_LOG = "store.log"
_DAMAGED = re.compile(r"reading the append only file (\S+): .*check-aof")

logger = logging.getLogger(__name__)

# The shell becomes the server, and leaves behind a watcher on our end of a pipe. However this
# process ends, the pipe closes and the server is told to stop. Unlike prctl, it works on macOS.
_WATCHED = 'exec 3<&0; (read -r _ <&3; kill $$) & exec "$@" 3<&-'


class EmbeddedStoreError(FourcheError):
    """The private server cannot run."""


@contextmanager
def store_url(redis_url: str | None, data_dir: Path) -> Iterator[str]:
    """The given server, or else the embedded one."""
    with nullcontext(redis_url) if redis_url else embedded_store(data_dir) as url:
        yield url


@contextmanager
def embedded_store(data_dir: Path) -> Iterator[str]:
    """Run the server on `data_dir`, and give its URL."""
    binary = server_binary()
    data_dir = data_dir.expanduser().resolve()
    with ExitStack() as stack:
        lock = stack.enter_context(_locked(data_dir))
        socket_path = data_dir / "store.sock"
        if len(bytes(socket_path)) > _LONGEST_SOCKET_PATH:
            folder = tempfile.mkdtemp(prefix="fourche-", dir="/tmp")
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            socket_path = Path(folder, socket_path.name)
        server = _Server(binary, data_dir, socket_path, lock)
        stack.callback(server.stop)
        server.start()
        logger.info("the embedded store runs %s", binary)
        yield f"unix://{quote(str(socket_path))}"


class _Server:
    """It is started again whenever it dies, as it does on a full disk."""

    def __init__(self, binary: Path, data_dir: Path, socket_path: Path, lock: IO[bytes]) -> None:
        settings = {
            "port": "0",
            "unixsocket": str(socket_path),
            "unixsocketperm": "600",
            "appendonly": "yes",
            "appendfsync": "always",
            "save": "",
            "maxmemory-policy": "noeviction",
        }
        options = [word for name, value in settings.items() for word in (f"--{name}", value)]
        self._command = ["/bin/sh", "-c", _WATCHED, "sh", str(binary), *options]
        self._binary, self._data_dir = binary, data_dir
        self._socket_path, self._lock = socket_path, lock
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._keep_running, daemon=True)
        self._process = self._spawn()

    def start(self) -> None:
        while not _answers(self._socket_path):
            if self._process.poll() is not None:
                raise EmbeddedStoreError(f"the embedded store did not start; {self._remedy()}")
            time.sleep(_POLL_S)
        self._keeper.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._keeper.is_alive():
            self._keeper.join()
        self._close()

    def _keep_running(self) -> None:
        wait_s = _WATCH_S
        while not self._stopping.wait(wait_s):
            if self._process.poll() is None:
                wait_s = _WATCH_S if _answers(self._socket_path) else wait_s
            else:
                wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
                logger.error(
                    "the embedded store has stopped, and is started again; %s", self._remedy()
                )
                # Its watcher goes too. While that lives, the group's id is given to no other.
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                self._close()
                with suppress(OSError):  # Tried again in a moment.
                    self._process = self._spawn()

    def _remedy(self) -> str:
        log, said = self._data_dir / _LOG, b""
        with suppress(OSError), log.open("rb") as file:
            file.seek(self._logged)
            said = file.read()
        if not (damaged := _DAMAGED.search(said.decode(errors="replace"))):
            return (
                f"see {log}, and if a file is lost or damaged, import an export into a new folder"
            )
        return (
            "its file is damaged. Stop the service, copy the folder, and run "
            f"`{self._repair_command(damaged[1])}`, which drops all after the damage; "
            "or import an export into a new folder"
        )

    def _repair_command(self, file_name: str) -> str:
        # Not every build comes with this tool, but the server acts as it under its name.
        tool = self._data_dir / "valkey-check-aof"
        with suppress(OSError):
            tool.unlink(missing_ok=True)
            tool.symlink_to(self._binary)
        # Not the manifest, which the server suggests: the tool misreads Valkey 9's base file.
        return shlex.join([str(tool), "--fix", str(self._data_dir / "appendonlydir" / file_name)])

    def _close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        self._process.wait()

    def _spawn(self) -> subprocess.Popen[bytes]:
        with (self._data_dir / _LOG).open("ab") as log:
            self._logged = log.tell()
            return subprocess.Popen(
                self._command,
                cwd=self._data_dir,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=[self._lock.fileno()],  # The folder stays locked until it is gone too.
                start_new_session=True,  # Ctrl-C is for the service, which still has to save.
            )


def server_binary() -> Path:
    if os.name == "posix" and (binary := find_valkey()):
        return binary
    raise EmbeddedStoreError(
        f"the embedded store has no build for this system; install Valkey {MAJOR_VERSION} "
        "(not on Windows), or run a Redis or Valkey server and pass --redis-url"
    )


@contextmanager
def _locked(data_dir: Path) -> Iterator[IO[bytes]]:
    import fcntl  # Not on Windows, which `server_binary` has turned away by now.

    try:
        data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        lock = (data_dir / "lock").open("wb")
    except OSError as error:
        raise EmbeddedStoreError(
            f"cannot write in {data_dir} ({error.strerror}); choose another --data-dir"
        ) from None
    with lock:
        deadline = time.monotonic() + LOCK_WAIT_S
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise EmbeddedStoreError(
                        f"{data_dir} is in use by another Fourche; "
                        f"stop that one, choose another --data-dir, or join it with --redis-url "
                        f"unix://{data_dir}/store.sock"
                    ) from None
                time.sleep(_POLL_S)
        yield lock


def _answers(socket_path: Path) -> bool:
    """False while the server is starting, or still loading its file."""
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1)
        try:
            probe.connect(str(socket_path))
            probe.sendall(b"PING\r\n")
            return probe.recv(16).startswith(b"+PONG")
        except OSError:
            return False
