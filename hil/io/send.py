"""Sends frames as a sensor would: paced by their times, and waiting for a link that is slow."""

import math
import time
from collections.abc import Iterable

from hil.core.config.schema import Config
from hil.core.errors import RunError
from hil.core.log import log
from hil.io.links.address import OUTPUT_SCHEMES, parse_address
from hil.io.links.inputs import MAINTAIN_EVERY_S
from hil.io.links.opening import opened
from hil.io.links.outputs import MessageOutput
from hil.io.links.serial_port import SerialOutput
from hil.io.links.zeromq import ZmqOutput
from hil.wire.frame import Frame

# A frame, or bytes and when to send them. None in place of the bytes unplugs the link until the next item.
Item = Frame | tuple[float, bytes | None]

PATIENCE_S = 30.0  # for a peer to appear, or to come back
LONGEST_PAUSE_S = 30.0  # real recordings have gaps of days
_SUBSCRIBER_PATIENCE_S = 10.0
_RETRY_S = 0.0005


def send_frames(items: Iterable[Item], address: str, config: Config | None = None, speed: float = 1.0) -> int:
    """Send everything, `speed` times as fast as it happened, or at 0 as fast as the link takes it.

    On a UDP link, plot frames go as ASTERIX. Gives the number of items sent.
    """
    pace, sent = Pace(speed), 0
    with SensorLink(address, config or Config()) as link:
        for item in items:
            time_s, content = (item.time_s, item) if isinstance(item, Frame) else item
            pace.wait_for(time_s)
            if content is None:
                link.unplug()
            else:
                link.send(content)
                sent += 1
    return sent


class Pace:
    """Open-loop: a late frame does not delay those after it."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._latest_s = math.nan
        self._due_s = 0.0

    def wait_for(self, time_s: float) -> None:
        if not self._speed or not math.isfinite(time_s):
            return
        if math.isnan(self._latest_s):
            self._latest_s, self._due_s = time_s, time.monotonic()
        step_s = time_s - self._latest_s
        if step_s > 0 or step_s < -LONGEST_PAUSE_S:  # a little disorder is not a new clock
            self._latest_s = time_s
            self._due_s += min(max(step_s, 0) / self._speed, LONGEST_PAUSE_S)
        if (wait_s := self._due_s - time.monotonic()) > 0:
            time.sleep(wait_s)


class SensorLink:
    """An output that loses nothing: `send` returns once the link has taken the frame."""

    def __init__(self, address: str, config: Config) -> None:
        self._output = opened(_sensor_output(address, config), port_may_come_later=False)
        self._maintain_at_s = 0.0
        self._warned = False
        if isinstance(self._output, ZmqOutput):
            self._output.linger_s = PATIENCE_S
            if not self._output.await_subscriber(_SUBSCRIBER_PATIENCE_S):
                log.warning("no_subscriber", link=self._output.name)

    def send(self, content: Frame | bytes) -> None:
        output = self._output
        if not isinstance(content, Frame):
            output.send_bytes(content)
        elif output.kinds:
            output.send_bytes(content.data)
        else:
            output.send([content])
        if output.needs_flush or time.monotonic() > self._maintain_at_s:
            self._wait_until_taken()

    def unplug(self) -> None:
        """Close the link; the next frame opens it again."""
        self._output.close()

    def _wait_until_taken(self) -> None:
        output = self._output
        up_at_s = time.monotonic()
        while True:
            now_s = time.monotonic()
            if now_s > self._maintain_at_s or not output.is_up:
                output.maintain(now_s)
                self._maintain_at_s = now_s + MAINTAIN_EVERY_S
            output.flush()
            if not output.needs_flush:
                return
            if output.is_up:
                up_at_s = now_s
            elif now_s - up_at_s > PATIENCE_S:
                raise RunError(
                    f"{output.name}: no peer took anything for {PATIENCE_S:g} s; is the daemon up?"
                )
            elif now_s - up_at_s > 2 and not self._warned:
                self._warned = True
                log.warning("waiting_for_peer", link=output.name)
            time.sleep(_RETRY_S if output.is_up else 10 * _RETRY_S)

    def __enter__(self) -> "SensorLink":
        return self

    def __exit__(self, fault: object, *_: object) -> None:
        if isinstance(self._output, ZmqOutput) and fault is KeyboardInterrupt:
            self._output.linger_s = 0
        self._output.close()


def _sensor_output(text: str, config: Config) -> MessageOutput:
    schemes = {scheme: options - {"send"} for scheme, options in OUTPUT_SCHEMES.items() if scheme != "jsonl"}
    address = parse_address(text, schemes)
    if address.scheme == "udp":
        from hil.io.links.udp import UdpOutput
        from hil.wire.asterix.cat048 import PlotEncoder

        return UdpOutput(address, config, PlotEncoder().encode)
    if address.scheme == "serial":
        return SerialOutput(address, config)
    return ZmqOutput(address, config, lossless=True)
