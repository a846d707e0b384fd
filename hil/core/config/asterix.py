"""`[asterix]`: what a radar's own messages leave out."""

from hil.core.config.section import Section


class Asterix(Section, frozen=True):
    pass
