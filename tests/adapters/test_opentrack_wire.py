"""The two channels."""

import socket
import threading
from contextlib import closing

import pytest

from adapters.opentrack import soap
from adapters.opentrack.wire import Commander, Listener
from schemas.errors import InputError
from tests.support.opentrack_wire import status
from tests.support.processes import free_port


def test_bad_messages_stop_no_others():
    bomb = b'<!DOCTYPE a [<!ENTITY e "x">]><Envelope><Body><ping time="&e;"/></Body></Envelope>'
    with pytest.raises(InputError, match="DOCTYPE"):
        soap.parse(bomb)
    with closing(Listener(("127.0.0.1", 0))) as listener:
        head = b"POST /otd HTTP/1.1\r\nContent-Length: %d\r\n\r\n"
        good = status("ping", time="1.0")
        for data in (head % 10**8, head % 3 + b"<a<" + good, head % len(bomb) + bomb + good):
            with socket.create_connection(("127.0.0.1", listener.port)) as sender:
                sender.sendall(data[:30])
                assert listener.receive(1) == []
                sender.sendall(data[30:])
            assert [each.time for each in listener.receive(1)] == [1.0] * data.count(good)


def test_a_refused_command_is_tried_again_and_silence_is_no_failure():
    port, name = free_port(), 'é "<&>"'
    commander = Commander(("127.0.0.1", port), reply_wait_s=0.05, gap_s=0)
    opened = []
    threading.Timer(0.1, lambda: opened.append(socket.create_server(("127.0.0.1", port)))).start()
    assert commander.send(soap.command("setDepartureCommand", trainID=name))
    with opened[0] as server, server.accept()[0] as connection:
        [message] = soap.parse(connection.recv(4096).partition(b"\r\n\r\n")[2])
    assert message.train == name
    assert not commander.send(soap.command("startSimulation"))
