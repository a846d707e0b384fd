"""Link addresses, and the rule on which of them may be bound."""

import ipaddress
import re
import socket
from dataclasses import dataclass
from urllib.parse import unquote

from hil.core.config.schema import Config
from hil.core.errors import InputError

_BINDING, _CONNECTING = {"key", "allow"}, {"key", "server"}
# The options of each scheme that can be read from, and of each that can be written to.
INPUT_SCHEMES = {
    "pull": _BINDING,
    "sub": _CONNECTING,
    "serial": {"baud"},
    "udp": {"interface"},
    "kraken": set(),
}
OUTPUT_SCHEMES = {
    "push": _CONNECTING | {"send"},
    "pub": _BINDING | {"send"},
    "serial": {"baud", "send"},
    "udp": {"interface", "ttl"},
    "jsonl": {"send"},
}
_FORMS = {
    **{scheme: f"{scheme}+tcp://HOST:PORT" for scheme in ("pull", "sub", "push", "pub")},
    "serial": "serial:///dev/PORT?baud=N",
    "udp": "udp://HOST:PORT",
    "kraken": "kraken:FILE",
    "jsonl": "jsonl:FILE",
}
_ADDRESS = re.compile(
    r"(?P<zeromq>pull|push|pub|sub)\+(?P<transport>tcp|ipc)://(?P<endpoint>.+)"
    r"|(?P<other>serial|udp|jsonl|kraken):(?://)?(?P<target>.+)"
)


@dataclass(frozen=True)
class Address:
    name: str  # without the options, where a key might have been pasted; only this is ever shown
    scheme: str
    transport: str | None
    target: str
    options: dict[str, str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def whole_number(self, option: str, default: int, low: int, high: int) -> int:
        text = self.options.get(option, str(default))
        if not (text.isdecimal() and low <= int(text) <= high):
            raise self.error(f"{option} must be a whole number from {low} to {high}")
        return int(text)


def parse_address(text: str, schemes: dict[str, set[str]]) -> Address:
    """`schemes` is INPUT_SCHEMES or OUTPUT_SCHEMES."""
    name, _, query = text.strip().partition("?")
    match = _ADDRESS.fullmatch(name)
    if not match or (scheme := match["zeromq"] or match["other"]) not in schemes:
        role = "read from" if schemes is INPUT_SCHEMES else "send to"
        raise InputError(f"{name}: not a link to {role}; use {', '.join(_FORMS[each] for each in schemes)}")
    pairs = (pair.partition("=") for pair in query.split("&") if pair)
    options = {option: unquote(value) for option, _, value in pairs}
    address = Address(name, scheme, match["transport"], match["endpoint"] or match["target"], options)
    if options.keys() - schemes[scheme]:
        raise address.error(f"unknown option; this link takes {', '.join(sorted(schemes[scheme])) or 'none'}")
    return address


def host_and_port(text: str, place: str) -> tuple[str, int]:
    host, _, port = text.removesuffix("/").rpartition(":")
    if not host or not port.isdecimal() or int(port) > 0xFFFF:
        raise InputError(f"{place}: expected HOST:PORT, with a port up to 65535")
    return host.strip("[]"), int(port)


def resolve(host: str, place: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
    try:
        return ipaddress.ip_address("0.0.0.0" if host == "*" else host)
    except ValueError:
        try:
            return ipaddress.ip_address(socket.gethostbyname(host))
        except (OSError, UnicodeError):
            raise InputError(f"{place}: unknown host {host}") from None


def check_open_bind(host: str, place: str, config: Config) -> None:
    """Refuse to listen beyond loopback without authentication, unless the configuration allows it."""
    if not (resolve(host, place).is_loopback or config.daemon.allow_open_bind):
        raise InputError(
            f"{place}: {host} is not loopback, so anyone on the network could use this link. "
            "Protect it with CURVE if it is ZeroMQ, or set daemon.allow_open_bind=true"
        )
