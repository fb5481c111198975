"""OpenTrack's end of the two channels. It shares no protocol code with the bridge."""

import socket
import struct
import threading
from contextlib import suppress
from queue import Queue
from xml.etree.ElementTree import fromstring
from xml.sax.saxutils import quoteattr

from tests.support.processes import free_port


def status(element, **fields):
    attributes = "".join(f" {name}={quoteattr(str(value))}" for name, value in fields.items())
    body = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<SOAP-ENV:Envelope xmlns:SOAPENV="urn:x">\n'
        f"<SOAP-ENV:Body>\n\t<{element}{attributes}/>\n</SOAP-ENV:Body>\n</SOAP-ENV:Envelope>"
    ).encode("ascii", "xmlcharrefreplace")
    head = b"POST /otd HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Length: %d\r\n\r\n"
    return head % len(body) + body


class Wire:
    """It reads no reply and sends none, unless told to. `loses` picks commands to drop."""

    def __init__(self, *, keep_connection=False, replies=False, loses=lambda command: False):
        self.status_port, self.command_port = None, free_port()
        self.keep_connection, self.replies, self.loses = keep_connection, replies, loses
        self.commands, self.lost = Queue(), []
        self._stream = None
        self._server = socket.create_server(("127.0.0.1", self.command_port), backlog=512)
        threading.Thread(target=self._serve, daemon=True).start()

    def close(self):
        with suppress(OSError):
            self._server.shutdown(socket.SHUT_RDWR)
        for each in filter(None, (self._server, self._stream)):
            each.close()

    def send(self, element, **fields):
        self._write(status(element, **fields))

    def send_together(self, *timed_elements):
        self._write(b"".join(status(element, time=at) for element, at in timed_elements))

    def _write(self, data):
        self._stream = self._stream or socket.create_connection(("127.0.0.1", self.status_port))
        self._stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream.sendall(data)
        if not self.keep_connection:
            self._stream = self._stream.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                with self._server.accept()[0] as connection:
                    self._take(connection)

    def _take(self, connection):
        data = b""
        while b"</SOAP-ENV:Envelope>" not in data:
            if not (chunk := connection.recv(4096)):
                return
            data += chunk
        command = fromstring(data.partition(b"\r\n\r\n")[2])[0][0]
        if self.loses(command):
            self.lost.append(command)
            if len(self.lost) % 2:  # Every other one ends in a reset, and the rest in silence.
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            return
        self.commands.put(command)
        if self.replies:
            connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")
