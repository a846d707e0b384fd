"""`[limits]`: the sizes from which all memory is allocated at start."""

from hil.core.config.section import Count, Section


class Limits(Section, frozen=True):
    sensors: Count = 256
    emitters: Count = 1024
    receivers_per_emitter: Count = 8
    looks_per_emitter: Count = 64
    bearings_per_emitter: Count = 64  # the longest window
    radars: Count = 16
    tracks: Count = 12288  # tentative ones too
    plots_per_scan: Count = 12288  # that wait to be tracked, of all radars together
    prefilter_plots: Count = 65536  # in the long window
    held_bytes: Count = 1 << 22  # plot frames that wait for a jump in time to be confirmed
    names: Count = 4096
