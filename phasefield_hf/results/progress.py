"""What a run prints: one line that updates on a terminal, plain lines in a log."""

import shutil
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TextIO

#: A log gets a line at each twentieth of the run, and after this many seconds of silence.
_SILENCE = 30.0


class Progress:
    def __init__(self, end: float, *, root: bool, shown: bool) -> None:
        """Only the `root` rank prints. Warnings are printed even if progress is not `shown`."""
        self._end, self._root, self._shown = end, root, shown
        self._live = sys.stdout.isatty()
        self._line_open, self._spoken = False, monotonic()
        self._warned: set[str] = set()
        self.start(0.0)

    def start(self, time: float) -> None:
        self._first = self._last = (monotonic(), time / self._end)

    def say(self, text: str) -> None:
        if self._shown:
            self._print(text, sys.stdout)

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self._print(f"warning: {warning}", sys.stderr)

    @contextmanager
    def during(self, time: Callable[[], float]) -> Iterator[None]:
        """Say how far the run has got, whenever a row is long in coming."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(_SILENCE / 30):
                if monotonic() - self._spoken > _SILENCE / (3 if self._live else 1):
                    spent = duration(monotonic() - self._first[0])
                    self._show(
                        f"{time() / self._end:4.0%}  t = {time():.4g} s  solving, {spent} so far"
                    )

        watcher = threading.Thread(target=watch, daemon=True)
        if self._root and self._shown:
            watcher.start()
        try:
            yield
        finally:
            done.set()

    def _show(self, line: str) -> None:
        if self._live and self._shown:
            width = shutil.get_terminal_size().columns - 1
            self._write(f"\r{line[:width]}\x1b[K", sys.stdout)
            self._line_open = True
        else:
            self.say(line)

    def step(self, row: dict[str, float]) -> None:
        now, done = monotonic(), row["time"] / self._end
        parts = [f"{done:4.0%}", f"t = {row['time']:.4g} s"]
        for name, unit in (("crack_length", "m"), ("crack_area", "m2")):
            if row.get(name):
                parts.append(f"crack {row[name]:.4g} {unit}")
        pressures = [value for name, value in row.items() if name.endswith(".pressure")]
        parts += [f"p = {value:.4g} Pa" for value in pressures[:1]]
        if done < 1 - 1e-9:
            left = (now - self._first[0]) * (1 - done) / (done - self._first[1])
            parts.append(f"{duration(left)} left")
        parts.append(f"staggers {row.get('staggered_iterations', 0):.0f}")
        if "cells" in row:
            parts.append(f"cells {row['cells']:,.0f}")
        line = "  ".join(parts)
        if self._live and self._shown:
            self._show(f"[{'#' * round(16 * done):.<16}] {line}")
        elif (
            self._last is self._first
            or int(20 * done + 1e-9) > int(20 * self._last[1] + 1e-9)
            or now - self._last[0] > _SILENCE
        ):
            self._last = (now, done)
            self.say(line)

    def close(self) -> None:
        """End the updating line, so that what follows starts on its own."""
        if self._line_open:
            self._line_open = False
            self._write("\n", sys.stdout)

    def _print(self, text: str, stream: TextIO) -> None:
        self.close()
        self._write(text + "\n", stream)

    def _write(self, text: str, stream: TextIO) -> None:
        self._spoken = monotonic()
        if self._root:
            # A closed pipe or a full log is no reason to lose a run, or to hang the other ranks.
            with suppress(OSError, UnicodeError):
                stream.write(text)
                stream.flush()


def duration(seconds: float) -> str:
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s" if minutes else f"{rest} s"
    return f"{minutes // 60} h {minutes % 60} min"
