"""All that the geolocation chain remembers."""

import numpy as np

from hil.core.config.schema import Config
from hil.core.geodesy import LocalFrame
from hil.core.mailbox import Inbox, Outbox
from hil.core.state import Array, Record, State, table
from hil.geolocation.axes import AXES, Site
from hil.geolocation.cple import SUMS
from hil.geolocation.emitters import EmitterIndex
from hil.geolocation.estimate import ESTIMATE
from hil.geolocation.history import History
from hil.geolocation.kalman import KALMAN
from hil.geolocation.looks import Looks
from hil.geolocation.rays import Rays, Workspace
from hil.geolocation.robust import ROBUST
from hil.geolocation.settings import Counters, Settings
from hil.wire.bearing_reports import FIX_DTYPE, METHODS, REGION_DTYPE
from hil.wire.layout import BEARING_DTYPE, BEARINGS_LEAD_DTYPE, MAX_BEARINGS

_REGIONS_IN_A_FRAME = 128

# The thesis's two estimators. An emitter has a pair that takes every bearing.
SOLVERS = np.dtype([("cple", ESTIMATE), ("sums", SUMS), ("kalman", KALMAN)], align=True)
EMITTER = np.dtype([("axes", AXES), ("solvers", SOLVERS), ("robust", ROBUST), ("tilted", "?")], align=True)


class Tables(State):
    settings: Settings
    counters: Counters
    inbox: Inbox
    fixes: Outbox
    regions: Outbox
    index: EmitterIndex
    emitters: Array
    history: History
    looks: Looks
    site: Site
    work: Workspace
    window: Rays
    window_sums: Record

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
            history=History(limits.emitters, limits.bearings_per_emitter),
            looks=Looks(limits.emitters, limits.looks_per_emitter),
            site=Site(local_frame),
            work=Workspace(max(limits.looks_per_emitter, limits.bearings_per_emitter)),
            window=Rays(1, limits.bearings_per_emitter),
            window_sums=table(1, SUMS)[0],
        )
