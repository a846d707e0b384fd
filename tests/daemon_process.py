"""A real `hil` process that runs until it is stopped, and its log."""

import json
import signal
import subprocess
import threading

import zmq

from hil.wire.frame import parse_frame
from hil.wire.layout import Kind
from hil.wire.service import status_items
from tests.support import HIL, PATIENCE_S

PULL = "pull+tcp://127.0.0.1:0"
PUB = "pub+tcp://127.0.0.1:0"
EVENT_PATIENCE_S = 120


def peer_of(address):
    """The address of the other end of a ZeroMQ link."""
    kind, _, endpoint = address.partition("+")
    return {"pull": "push", "push": "pull", "pub": "sub", "sub": "pub"}[kind] + "+" + endpoint


class Running:
    """`with Running("run", "--in", PULL) as daemon:` returns once the process has logged `ready`."""

    def __init__(self, *arguments, launcher=HIL, **options):
        options.setdefault("stdout", subprocess.DEVNULL)
        self.process = subprocess.Popen(
            [*launcher, *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options
        )
        self.log = []
        self._ended = False
        self._news = threading.Condition()
        threading.Thread(target=self._read_log, daemon=True).start()
        try:
            self.ready = self.wait_for("ready", patience_s=PATIENCE_S)
        except BaseException:
            self.kill()
            raise

    @property
    def feed_address(self):
        """Where a sensor sends to reach the first input."""
        address = self.ready["inputs"][0]
        return peer_of(address) if "+" in address else address

    @property
    def tap_address(self):
        return peer_of(next(address for address in self.ready["outputs"] if address.startswith("pub+")))

    def events(self, name):
        return [entry for entry in self.log if entry.get("event") == name]

    def wait_for(self, name, count=1, patience_s=EVENT_PATIENCE_S):
        with self._news:
            self._news.wait_for(lambda: len(self.events(name)) >= count or self._ended, patience_s)
        assert len(self.events(name)) >= count, f"no {name} in {self.log}"
        return self.events(name)[count - 1]

    def stop(self):
        """SIGTERM. Gives the counters that the process logs last."""
        self.process.send_signal(signal.SIGTERM)
        stopped = self.wait_for("stopped")
        assert self.process.wait(EVENT_PATIENCE_S) == 0
        assert not self.events(None), self.events(None)
        return _Counters(stopped)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _read_log(self):
        with self.process.stderr as lines:
            for line in lines:
                with self._news:
                    self.log.append(json.loads(line) if line.startswith("{") else {"text": line})
                    self._news.notify_all()
        with self._news:
            self._ended = True
            self._news.notify_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


class _Counters(dict):
    def __missing__(self, name):
        return 0


class Subscriber:
    """A plain ZeroMQ subscriber. It returns once the first status frame shows that it is heard."""

    def __init__(self, address):
        self.socket = zmq.Context.instance().socket(zmq.SUB)
        self.socket.linger, self.socket.rcvhwm, self.socket.rcvtimeo = 0, 0, 1000 * EVENT_PATIENCE_S
        self.socket.subscribe(b"")
        self.socket.connect(address.partition("+")[2])
        self.frames = []
        self.status_where(lambda _: True)

    def status_where(self, condition):
        for _ in range(EVENT_PATIENCE_S):
            while (frame := parse_frame(self.socket.recv())).kind != Kind.STATUS:
                self.frames.append(frame)
            if condition(status := status_items(frame)):
                return status
        raise AssertionError(f"the status never got there: {status}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()
