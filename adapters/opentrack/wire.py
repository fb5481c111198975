"""The two one-way channels: status messages in, and commands out."""

import logging
import select
import socket
import time
from contextlib import suppress

from adapters.opentrack import soap
from adapters.opentrack.soap import Message
from schemas.errors import InputError

Address = tuple[str, int]

_MOST_CONNECTIONS = 256
_RETRY_AFTER_S = (0.02, 0.1, 0.5, 1.0)
_OK = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"

logger = logging.getLogger(__name__)


class Listener:
    """Reads connections in the order in which they came, as messages have no sequence numbers."""

    def __init__(self, address: Address, *, replies: bool = True) -> None:
        try:
            self._socket = socket.create_server(address, backlog=4096)
        except OSError as error:
            raise InputError(f"cannot listen on port {address[1]} ({error.strerror})") from None
        self._socket.setblocking(False)
        self._replies = replies
        self._buffers: dict[socket.socket, bytearray] = {}
        self._spoken: set[socket.socket] = set()
        self.port: int = self._socket.getsockname()[1]

    def receive(self, timeout_s: float) -> list[Message]:
        select.select([self._socket, *self._buffers], [], [], timeout_s)
        messages = [each for connection in [*self._buffers] for each in self._read(connection)]
        with suppress(OSError):
            for _ in range(_MOST_CONNECTIONS):
                connection, _ = self._socket.accept()
                connection.setblocking(False)
                self._buffers[connection] = bytearray()
                messages += self._read(connection)
        for idle in [*self._buffers][:-_MOST_CONNECTIONS]:
            self._drop(idle)
        return messages

    def close(self) -> None:
        for connection in [self._socket, *self._buffers]:
            connection.close()

    def _read(self, connection: socket.socket) -> list[Message]:
        buffer = self._buffers[connection]
        requests: list[tuple[bytes, bytes]] = []
        try:
            while chunk := connection.recv(soap.LARGEST_BYTES):
                buffer += chunk
                requests.extend(soap.take_requests(buffer))
        except BlockingIOError:
            if requests:
                self._reply(connection, requests)
        except InputError as error:
            logger.warning("%s", error)
            self._drop(connection)
        except OSError:
            self._drop(connection)
        else:
            self._drop(connection)
        messages = []
        for _, body in requests:
            try:
                messages += soap.parse(body)
            except InputError as error:
                logger.warning("%s", error)
        return messages

    def _reply(self, connection: socket.socket, requests: list[tuple[bytes, bytes]]) -> None:
        """Only to a lone request. Unread replies on a kept connection would end in a reset."""
        is_lone = (
            len(requests) == 1 and not self._buffers[connection] and connection not in self._spoken
        )
        self._spoken.add(connection)
        if self._replies and is_lone and b"connection: close" in requests[0][0].lower():
            with suppress(OSError):
                connection.send(_OK)

    def _drop(self, connection: socket.socket) -> None:
        del self._buffers[connection]
        self._spoken.discard(connection)
        connection.close()


class Commander:
    """One command to a connection, and one at a time."""

    def __init__(self, address: Address, reply_wait_s: float, gap_s: float) -> None:
        self._address = address
        self._reply_wait_s = reply_wait_s
        self._gap_s = gap_s
        self._is_silent = self._is_away = False

    def send(self, command: Message) -> bool:
        """False if it could not be delivered. Silence after it is no failure: some never reply."""
        for pause_s in (0,) if self._is_away else (0, *_RETRY_AFTER_S):
            if pause_s:  # Even none would give up the processor.
                time.sleep(pause_s)
            try:
                with socket.create_connection(self._address, timeout=5) as connection:
                    connection.sendall(soap.request(command, self._address[0]))
                    self._await_reply(connection)
            except OSError as error:
                failure = error
            else:
                self._is_away = False
                return True
        if not self._is_away:
            logger.error("cannot reach OpenTrack at %s:%d (%s)", *self._address, failure)
        self._is_away = True
        return False

    def _await_reply(self, connection: socket.socket) -> None:
        with suppress(OSError):  # It has been sent, so it must not be sent again.
            connection.shutdown(socket.SHUT_WR)
            wait_s = self._gap_s if self._is_silent else self._reply_wait_s
            self._is_silent = not select.select([connection], [], [], wait_s)[0]
            if not self._is_silent:
                connection.recv(4096)
