"""All that the geolocation chain remembers."""

import numpy as np

from hil.core.config.schema import Config
from hil.core.geodesy import LocalFrame
from hil.core.mailbox import Inbox, Outbox
from hil.core.state import Array, Record, State, table
from hil.geolocation.axes import AXES, Site
from hil.geolocation.cple import SUMS
from hil.geolocation.emitters import EmitterIndex
from hil.geolocation.history import History
from hil.geolocation.looks import Looks
from hil.geolocation.places import Arrival
from hil.geolocation.rays import Rays, Workspace
from hil.geolocation.receivers import RECEIVER
from hil.geolocation.robust import ROBUST
from hil.geolocation.scale import WHITE_NOISE
from hil.geolocation.settings import Counters, Settings
from hil.geolocation.solvers import SOLVERS
from hil.wire.bearing_reports import FIX_DTYPE, MAX_VERTICES, METHODS, REGION_DTYPE
from hil.wire.layout import BEARING_DTYPE, BEARINGS_LEAD_DTYPE, MAX_BEARINGS

_REGIONS_IN_A_FRAME = 128

EMITTER = np.dtype(
    [
        ("id", "i8"),
        ("receivers", "i8"),  # slots in use
        ("tilted", "?"),
        ("axes", AXES),
        ("white_noise", WHITE_NOISE),
        ("solvers", SOLVERS),
        ("robust", ROBUST),
    ],
    align=True,
)


class Tables(State):
    settings: Settings
    counters: Counters
    inbox: Inbox
    fixes: Outbox
    regions: Outbox
    index: EmitterIndex
    emitters: Array
    receivers: Array
    history: History
    looks: Looks
    # The rest is scratch, for the bearing in hand.
    site: Site
    arrival: Arrival
    work: Workspace
    window: Rays
    window_sums: Record
    corners_m: Array
    polygon_m: Array

    def __init__(self, config: Config, local_frame: LocalFrame) -> None:
        limits = config.limits
        super().__init__(
            settings=Settings(config),
            counters=Counters(),
            inbox=Inbox(BEARINGS_LEAD_DTYPE, BEARING_DTYPE, MAX_BEARINGS),
            fixes=Outbox(FIX_DTYPE, len(METHODS) * MAX_BEARINGS),
            regions=Outbox(REGION_DTYPE, _REGIONS_IN_A_FRAME),
            index=EmitterIndex(limits.emitters),
            emitters=table(limits.emitters, EMITTER),
            receivers=table((limits.emitters, limits.receivers_per_emitter), RECEIVER),
            history=History(limits.emitters, limits.bearings_per_emitter),
            looks=Looks(limits.emitters, limits.looks_per_emitter),
            site=Site(local_frame),
            arrival=Arrival(),
            work=Workspace(max(limits.looks_per_emitter, limits.bearings_per_emitter)),
            window=Rays(1, limits.bearings_per_emitter),
            window_sums=table(1, SUMS)[0],
            corners_m=table((4, 2), np.float64),
            polygon_m=table((MAX_VERTICES, 2), np.float64),
        )
