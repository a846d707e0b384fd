"""Opens the link that an address names. ASTERIX and KrakenSDR code is loaded only when it is used."""

from typing import TypeVar

from hil.core.config.schema import Config
from hil.core.errors import InputError, RunError
from hil.io.links.address import INPUT_SCHEMES, OUTPUT_SCHEMES, parse_address
from hil.io.links.inputs import Input
from hil.io.links.jsonl_file import JsonlOutput
from hil.io.links.link import Link
from hil.io.links.outputs import Output
from hil.io.links.serial_port import SerialInput, SerialOutput
from hil.io.links.zeromq import ZmqInput, ZmqOutput

AnyLink = TypeVar("AnyLink", bound=Link)


def make_input(text: str, config: Config) -> Input:
    """A checked link, not yet open."""
    address = parse_address(text, INPUT_SCHEMES)
    if address.scheme == "udp":
        from hil.io.links.udp import UdpInput

        return UdpInput(address, config)
    if address.scheme == "kraken":
        from hil.io.links.kraken_log import KrakenInput

        return KrakenInput(address, config)
    return (SerialInput if address.scheme == "serial" else ZmqInput)(address, config)


def make_output(text: str, config: Config) -> Output:
    """A checked link, not yet open."""
    address = parse_address(text, OUTPUT_SCHEMES)
    if address.scheme == "udp":
        from hil.io.links.udp import UdpOutput
        from hil.wire.asterix.cat062 import TrackEncoder

        return UdpOutput(address, config, TrackEncoder(config).encode)
    if address.scheme == "jsonl":
        return JsonlOutput(address, config)
    return (SerialOutput if address.scheme == "serial" else ZmqOutput)(address, config)


def opened(link: AnyLink, *, port_may_come_later: bool = True) -> AnyLink:
    """Open a link for the first time. A serial port that is not plugged in yet is waited for."""
    try:
        link.open()
    except OSError as error:
        if port_may_come_later and isinstance(link, SerialInput | SerialOutput):
            link.lose(error)
        else:
            fault = InputError if error.filename or isinstance(link, SerialOutput) else RunError
            raise fault(f"{link.name}: {error.strerror or error}") from None
    return link
