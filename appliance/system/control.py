"""How commands talk to a running daemon: one JSON line each way over a Unix socket. Never a network port.

The socket in the data folder takes every request, and the folder's permissions guard it. A second one, in
Linux's abstract namespace, only gives the status; it is there for when the disk is full or read-only.
"""

import hashlib
import json
import os
import select
import socket
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

SOCKET_NAME = "control.sock"
MAX_PATH_BYTES = 100
MAX_MESSAGE_BYTES = 1_000_000
TIMEOUT_S = 2.0
STATUS = {"request": "status"}

Message = dict[str, Any]


def ask(data_dir: Path, request: Message) -> Message | None:
    """None if no daemon answers."""
    with suppress(OSError, ValueError), _file_address(data_dir) as address:
        return _exchange(address, request)
    if request == STATUS:
        with suppress(OSError, ValueError):
            return _exchange(_abstract_address(data_dir), request)
    return None


def serve(data_dir: Path, answer: Callable[[Message], Message]) -> Generator[None, None, None]:
    """Yields twice a second."""
    with ExitStack() as stack:
        public, private = (stack.enter_context(socket.socket(socket.AF_UNIX)) for _ in range(2))
        listening = []
        with suppress(OSError):
            public.bind(_abstract_address(data_dir))
            public.listen()
            listening.append(public)
        while True:
            if private not in listening:
                with suppress(OSError), _file_address(data_dir) as address:
                    (data_dir / SOCKET_NAME).unlink(missing_ok=True)
                    private.bind(address)
                    private.listen()
                    listening.append(private)
                    stack.callback(_remove, data_dir / SOCKET_NAME)
            for listener in select.select(listening, [], [], 0.5)[0]:
                with suppress(OSError, ValueError, KeyError, TypeError), listener.accept()[0] as client:
                    client.settimeout(0.5)
                    request = _receive(client)
                    client.sendall(json.dumps(answer(request if listener is private else STATUS)).encode() + b"\n")
            yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _exchange(address: str, request: Message) -> Message:
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(TIMEOUT_S)
        client.connect(address)
        client.sendall(json.dumps(request).encode() + b"\n")
        return _receive(client)


def _receive(connection: socket.socket) -> Message:
    with connection.makefile("rb") as stream:
        message: Message = json.loads(stream.readline(MAX_MESSAGE_BYTES))
    return message


def _abstract_address(data_dir: Path) -> str:
    return f"\0ctgbox-{hashlib.sha256(os.fsencode(data_dir.resolve())).hexdigest()[:16]}"


@contextmanager
def _file_address(data_dir: Path) -> Iterator[str]:
    """A socket's path must be short, so a deep folder is reached through its descriptor."""
    if len(os.fsencode(data_dir / SOCKET_NAME)) <= MAX_PATH_BYTES:
        yield str(data_dir / SOCKET_NAME)
        return
    folder = os.open(data_dir, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{SOCKET_NAME}"
    finally:
        os.close(folder)
