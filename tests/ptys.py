"""Pseudo-terminals that stand in for serial ports."""

import contextlib
import os
import pty
import select
import threading
import tty


class Port:
    """A device at `path`, a link such as udev makes. The test holds the wire's other end."""

    def __init__(self, path):
        self.path, self.address = path, f"serial://{path}?baud=921600"
        self.plug_in()

    def plug_in(self):
        self.wire, self._device = pty.openpty()
        tty.setraw(self._device)
        self.path.symlink_to(os.ttyname(self._device))

    def unplug(self):
        self.path.unlink()
        os.close(self.wire)
        os.close(self._device)

    def read(self):
        return os.read(self.wire, 4096)

    def write(self, data):
        while data:
            data = data[os.write(self.wire, data) :]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()


@contextlib.contextmanager
def null_modem(folder):
    """Two ports: what is sent to the first comes out of the second, within `carrying()`."""
    with Port(folder / "ttyFrom") as source, Port(folder / "ttyTo") as target:
        done = threading.Event()

        def carry():
            while (waiting := select.select([source.wire], [], [], 0.05)[0]) or not done.is_set():
                if waiting:
                    target.write(source.read())

        carrier = threading.Thread(target=carry, daemon=True)

        @contextlib.contextmanager
        def carrying():
            carrier.start()
            yield
            done.set()
            carrier.join()

        yield source.address, target.address, carrying
