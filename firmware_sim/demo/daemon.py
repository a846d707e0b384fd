"""A `hil run` of the demo's own, in a process apart."""

import json
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from pathlib import Path
from typing import Any, Self

import hil
from hil.core.config.load import to_toml
from hil.core.config.schema import Config
from hil.core.errors import RunError

_DRAIN_PATIENCE_S = 30.0


class Daemon:
    """Takes frames on a free port, and pushes what `send` names to `output`, a link that pulls."""

    def __init__(self, config: Config, output: str, send: str) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="hil-demo-")
        self._config_file = Path(self._folder.name) / "hil.toml"
        self._write(config)
        links = "--in", "pull+tcp://127.0.0.1:0", "--out", f"{_pushing_to(output)}?send={send}"
        self._process = subprocess.Popen(
            [sys.executable, "-m", "hil", "run", *links, "--config", self._config_file],
            cwd=Path(hil.__file__).parents[1],  # so that `-m hil` is this hil, installed or not
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        )
        self._events: dict[str, dict[str, Any]] = {}
        self._last_words: deque[str] = deque(["no message"], maxlen=1)
        self._settled = threading.Event()  # it is ready, or never will be
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def feed_address(self) -> str:
        """Where sensors send, once it is ready."""
        return _pushing_to(self._events["ready"]["inputs"][0])

    def wait_until_ready(self, timeout_s: float | None) -> bool:
        if self._settled.wait(timeout_s) and "ready" not in self._events:
            raise self._fault()
        return "ready" in self._events

    def check(self) -> None:
        if self._process.poll() is not None:
            raise self._fault()

    def reconfigure(self, config: Config) -> None:
        self._write(config)
        self._process.send_signal(signal.SIGHUP)

    def stop(self) -> dict[str, int]:
        """Let it drain, and give its counters."""
        self._process.terminate()
        self._reader.join(_DRAIN_PATIENCE_S)
        if "stopped" not in self._events:
            raise self._fault()
        return {name: count for name, count in self._events["stopped"].items() if isinstance(count, int)}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        self._folder.cleanup()

    def _write(self, config: Config) -> None:
        draft = self._config_file.with_suffix(".new")  # an earlier reload may be reading the file
        draft.write_text(to_toml(config, changed_only=True), encoding="utf-8")
        draft.replace(self._config_file)

    def _fault(self) -> RunError:
        self._process.kill()
        self._reader.join()
        return RunError(f"the demo's daemon ended with status {self._process.wait()}: {self._last_words[0]}")

    def _read_log(self) -> None:
        assert self._process.stderr
        with self._process.stderr as lines:
            for line in lines:
                if not line.startswith("{"):
                    self._last_words.append(line.strip().removeprefix("hil: "))
                    continue
                entry = json.loads(line)
                self._events[entry["event"]] = entry
                if entry["event"] == "ready":
                    self._settled.set()
        self._settled.set()


def _pushing_to(pulling: str) -> str:
    return pulling.replace("pull+", "push+", 1)
