"""Blocks put together by hand, without our encoder."""

SENSOR = 0x1481


def block(category, *records):
    body = b"".join(records)
    return bytes([category]) + (len(body) + 3).to_bytes(2) + body


def plot(time_s, azimuth_deg=90.0, *, sensor=SENSOR, descriptor=b"\x40", squawk=0o1234, level=100, rest=b""):
    """At 10 NM. `rest` is a reserved expansion field."""
    fspec = 0x7C | (0x80 if sensor is not None else 0)
    return b"".join(
        (
            bytes([fspec | 1, 1, 1, 2]) if rest else bytes([fspec]),
            b"" if sensor is None else sensor.to_bytes(2),
            round(time_s * 128).to_bytes(3) + descriptor,
            (10 * 256).to_bytes(2) + round(azimuth_deg / 360 * 65536).to_bytes(2),
            squawk.to_bytes(2) + (4 * level % 2**14).to_bytes(2) + rest,
        )
    )


def mark(time_s, sector=None, *, sensor=SENSOR, site=None):
    """A north mark, or the mark of a sector from 0 to 255."""
    start = sensor.to_bytes(2) + bytes([1 if sector is None else 2]) + round(time_s * 128).to_bytes(3)
    if sector is not None:
        return b"\xf0" + start + bytes([sector])
    if site is None:
        return b"\xe0" + start
    angles = b"".join(round(angle / 180 * 2**23).to_bytes(3, signed=True) for angle in site[:2])
    return b"\xe1\x10" + start + site[2].to_bytes(2) + angles
