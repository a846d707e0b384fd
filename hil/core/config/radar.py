"""`[radar]`: the sensor model and the tracker."""

from hil.core.config.section import Positive, Section


class Radar(Section, frozen=True):
    sigma_range_m: Positive = 10.0
    sigma_azimuth_deg: Positive = 0.5
    max_speed_mps: Positive = 20.0
    tracker: bool = True
    prefilter: bool = True
    use_identity: bool = True
