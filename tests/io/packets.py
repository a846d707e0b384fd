"""Builds packets, and the capture files that hold them."""

import struct

import dpkt


def udp(payload):
    return bytes(dpkt.udp.UDP(sport=8600, dport=8600, ulen=8 + len(payload), data=payload))


def ipv4(payload, **fields):
    loopback = bytes([127, 0, 0, 1])
    return bytes(dpkt.ip.IP(**{"src": loopback, "dst": loopback, "p": 17, "data": payload} | fields))


def udp_in_ipv4(payload):
    return ipv4(udp(payload))


def udp_in_ipv6(payload):
    return bytes(dpkt.ip6.IP6(src=bytes(16), dst=bytes(16), nxt=17, plen=8 + len(payload), data=udp(payload)))


def ethernet(packet, kind=b"\x08\x00"):
    return (bytes(12) + kind + packet).ljust(60, b"\xee")


def pcap(packets, link_type=1, order="<", nanoseconds=False):
    magic, ticks = (0xA1B23C4D, 10**9) if nanoseconds else (0xA1B2C3D4, 10**6)
    return struct.pack(order + "IHHIIII", magic, 2, 4, 0, 0, 65535, link_type) + b"".join(
        struct.pack(order + "4I", int(time_s), int(time_s % 1 * ticks), len(packet), len(packet)) + packet
        for time_s, packet in packets
    )


def pcapng(packets, link_types=(1,), order="<"):
    """Packets take turns on the interfaces, whose clocks count nanoseconds."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    blocks = [block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))]
    blocks += [block(1, struct.pack(order + "HHIHHB7x", kind, 0, 0, 9, 1, 9)) for kind in link_types]
    for number, (time_s, packet) in enumerate(packets):
        header = number % len(link_types), *divmod(int(time_s * 10**9), 2**32), len(packet), len(packet)
        blocks.append(block(6, struct.pack(order + "5I", *header) + packet))
    return b"".join(blocks)


def final(datagrams):
    return b"".join((len(data) + 12).to_bytes(2) + bytes(6) + data + b"\xa5" * 4 for data in datagrams)
