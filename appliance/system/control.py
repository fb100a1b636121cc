"""How commands talk to a running daemon: one JSON line each way over a Unix socket. Never a network port.

The socket in the data folder takes every request, and the folder's permissions guard it. The other two are for when
the disk is full or read-only. One in systemd's runtime folder takes every request too, and one in Linux's abstract
namespace only gives the status.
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
RUNTIME_FOLDER = "/run/ctgbox"
MAX_PATH_BYTES = 100
MAX_MESSAGE_BYTES = 4_000_000  # room for the monitor's kept bytes, as text
TIMEOUT_S = 2.0
STATUS = {"request": "status"}

Message = dict[str, Any]


def ask(data_dir: Path, request: Message) -> Message | None:
    """None if no daemon answers."""
    for path in _socket_paths(data_dir, os.environ.get("RUNTIME_DIRECTORY", RUNTIME_FOLDER)):
        with suppress(OSError, ValueError), _file_address(path) as address:
            return _exchange(address, request)
    if request == STATUS:
        with suppress(OSError, ValueError):
            return _exchange(_abstract_address(data_dir), request)
    return None


def serve(data_dir: Path, answer: Callable[[Message], Message]) -> Generator[None, None, None]:
    """Yields twice a second."""
    with ExitStack() as stack:
        paths = _socket_paths(data_dir, os.environ.get("RUNTIME_DIRECTORY"))
        public, *privates = (stack.enter_context(socket.socket(socket.AF_UNIX)) for _ in range(1 + len(paths)))
        listening = []
        with suppress(OSError):
            public.bind(_abstract_address(data_dir))
            public.listen()
            listening.append(public)
        while True:
            for private, path in zip(privates, paths, strict=True):
                if private in listening:
                    continue
                with suppress(OSError), _file_address(path) as address:
                    path.unlink(missing_ok=True)
                    private.bind(address)
                    private.listen()
                    listening.append(private)
                    stack.callback(_remove, path)
            for listener in select.select(listening, [], [], 0.5)[0]:
                with suppress(OSError, ValueError, KeyError, TypeError), listener.accept()[0] as client:
                    client.settimeout(0.5)
                    request = _receive(client)
                    client.sendall(json.dumps(answer(STATUS if listener is public else request)).encode() + b"\n")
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


def _name_for(data_dir: Path) -> str:
    return f"ctgbox-{hashlib.sha256(os.fsencode(data_dir.resolve())).hexdigest()[:16]}"


def _abstract_address(data_dir: Path) -> str:
    return f"\0{_name_for(data_dir)}"


def _socket_paths(data_dir: Path, runtime_folder: str | None) -> list[Path]:
    return [data_dir / SOCKET_NAME, *([Path(runtime_folder, _name_for(data_dir))] if runtime_folder else ())]


@contextmanager
def _file_address(path: Path) -> Iterator[str]:
    """A socket's path must be short, so a deep folder is reached through its descriptor."""
    if len(os.fsencode(path)) <= MAX_PATH_BYTES:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)
