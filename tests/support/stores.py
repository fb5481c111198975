"""Real Redis-protocol servers on loopback, each in a process that a test can kill."""

import subprocess
from contextlib import ExitStack, contextmanager, suppress

import redis

from service.store.embedded import server_binary
from tests.support.lines import program
from tests.support.processes import eventually, free_port

KINDS = ["valkey", "debian"]


class Server:
    def __init__(self, folder, *options, kind="valkey", config=None):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.folder = folder / str(self.port)
        self.folder.mkdir(parents=True)
        (self.folder / "server.conf").write_text(config or "appendonly yes\nappendfsync always\n")
        binary = server_binary() if kind == "valkey" else program("redis-server")
        self.command = [binary, "server.conf", *options, "--bind", "127.0.0.1", "--port", self.port]
        self.client = redis.from_url(self.url, protocol=2, decode_responses=True)
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            [*map(str, self.command)], cwd=self.folder, stdout=subprocess.DEVNULL
        )
        eventually(self.is_up)

    def is_up(self):
        with suppress(redis.ConnectionError):
            return self.client.ping()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        self.kill()


@contextmanager
def cluster(folder):
    with ExitStack() as stack:
        nodes = [stack.enter_context(Server(folder, "--cluster-enabled", "yes")) for _ in range(3)]
        for number, node in enumerate(nodes):
            slots = 5462 * number, min(5462 * number + 5461, 16383)
            node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
            node.client.execute_command("CLUSTER", "MEET", "127.0.0.1", nodes[0].port)
        eventually(
            lambda: all(
                "cluster_state:ok" in n.client.execute_command("CLUSTER", "INFO") for n in nodes
            )
        )
        yield nodes


@contextmanager
def watched_pair(folder):
    """A master and its replica, and the URL of their Sentinel."""
    with (
        Server(folder, "--repl-diskless-sync-delay", 0) as master,
        Server(folder, "--replicaof", "127.0.0.1", master.port) as replica,
    ):
        eventually(lambda: replica.client.info("replication")["master_link_status"] == "up")
        config = f"sentinel monitor metro 127.0.0.1 {master.port} 1\n"
        config += "sentinel down-after-milliseconds metro 1500\n"
        with Server(folder, "--sentinel", config=config) as sentinel:
            eventually(
                lambda: [
                    each
                    for each in sentinel.client.sentinel_slaves("metro")
                    if each["master-link-status"] == "ok"
                ]
            )
            yield master, replica, f"redis+sentinel://127.0.0.1:{sentinel.port}/metro"
