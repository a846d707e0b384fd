"""CURVE on ZeroMQ links. Keys stay in their files: no address, log or recording holds one."""

import os
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils import z85

from hil.core.errors import InputError
from hil.io.links.address import Address

_KEY_CHARACTERS = 40


def write_key_pair(stem: Path) -> tuple[Path, Path]:
    """Write STEM.key, to hand out, and STEM.key_secret, which only its owner can read."""
    public, secret = (Path(f"{stem}{suffix}") for suffix in (".key", ".key_secret"))
    if stem.is_dir():
        raise InputError(f"{stem}: a folder; give the keys a name, such as {stem / 'sensor'}")
    for path in (public, secret):
        if path.exists():
            raise InputError(f"{path}: already exists, and a key is never overwritten")
    umask = os.umask(0o077)
    try:
        zmq.auth.create_certificates(stem.parent, stem.name)
    finally:
        os.umask(umask)
    public.chmod(0o644)
    return public, secret


class Curve:
    """A link's keys. A side that binds has `key` and `allow`; one that connects, `key` and `server`."""

    def __init__(self, address: Address, *, binds: bool) -> None:
        peer_option = "allow" if binds else "server"
        if not (address.options.get("key") and address.options.get(peer_option)):
            raise address.error(f"CURVE needs both options, key and {peer_option}")
        self._binds = binds
        self._public, secret = _load(Path(address.options["key"])) or (b"", None)
        if not secret:
            raise address.error("key must name a readable .key_secret file from hil keygen")
        self._secret = secret
        self._peers = Path(address.options[peer_option])
        if not (peer_keys := self._peer_keys()):
            folder = ", or a folder of them" if binds else ""
            raise address.error(f"{peer_option} must name a readable .key file from hil keygen{folder}")
        self._server = peer_keys[0]
        self._authenticator: ThreadAuthenticator | None = None

    def protect(self, socket: zmq.Socket[bytes]) -> None:
        socket.curve_publickey, socket.curve_secretkey = self._public, self._secret
        if not self._binds:
            socket.curve_serverkey = self._server
            return
        socket.curve_server = True
        self._authenticator = ThreadAuthenticator(socket.context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback(credentials_provider=self)

    def stop(self) -> None:
        if self._authenticator:
            self._authenticator.stop()

    def callback(self, _domain: Any, key: bytes) -> bool:
        """Asked at each handshake, so that a key can be added or withdrawn without a restart."""
        return key in self._peer_keys()

    def _peer_keys(self) -> list[bytes]:
        listed = sorted(self._peers.glob("*.key")) if self._binds else []
        paths = listed or [self._peers]
        return [pair[0] for pair in map(_load, paths) if pair]


def _load(path: Path) -> tuple[bytes, bytes | None] | None:
    try:
        pair = zmq.auth.load_certificate(path)
        valid = all(len(key) == _KEY_CHARACTERS and z85.decode(key) for key in pair if key is not None)
    except (OSError, ValueError, KeyError, IndexError):
        return None
    return pair if valid else None
