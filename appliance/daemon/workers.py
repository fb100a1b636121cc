"""Threads that prove they are alive, so that the watchdog is fed only while all of them are."""

import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing

HUNG_AFTER_S = 10.0
JOIN_S = 5.0

Steps = Generator[None, None, None]


class Workers:
    def __init__(self) -> None:
        self.stopping = threading.Event()
        self.failure: tuple[str, Exception] | None = None
        self._threads: list[threading.Thread] = []
        self._alive_s: dict[str, float] = {}
        self._limits_s: dict[str, float] = {}

    def start(self, name: str, steps: Steps, hung_after_s: float | None = None) -> None:
        """`steps` yields after each piece of work, and is closed, on its own thread, at the end."""

        def work() -> None:
            try:
                with closing(steps):
                    for _ in steps:
                        self._alive_s[name] = time.monotonic()
                        if self.stopping.is_set():
                            return
            except Exception as error:
                self.failure = (name, error)

        self._alive_s[name], self._limits_s[name] = time.monotonic(), hung_after_s or HUNG_AFTER_S
        self._threads.append(threading.Thread(target=work, name=name, daemon=True))
        self._threads[-1].start()

    def repeat(self, name: str, every_s: float, action: Callable[[float], None]) -> None:
        self.start(name, self.repeating(every_s, action))

    def repeating(self, every_s: float, action: Callable[[float], None]) -> Steps:
        while True:
            action(time.monotonic())
            time.sleep(every_s)  # far cheaper than waiting on an event, and no pause is long
            yield

    def hung(self, now_s: float) -> list[str]:
        return [name for name, limit_s in self._limits_s.items() if self.silent_s(name, now_s) > limit_s]

    def silent_s(self, name: str, now_s: float) -> float:
        return now_s - self._alive_s.get(name, now_s)

    def stop(self) -> None:
        self.stopping.set()
        deadline_s = time.monotonic() + JOIN_S
        for thread in self._threads:
            thread.join(max(deadline_s - time.monotonic(), 0))
