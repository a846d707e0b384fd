"""`[cutouts]`: the prefilter."""

from hil.core.config.section import Probability, Section


class Cutouts(Section, frozen=True):
    false_alarm_rate: Probability = 0.001
