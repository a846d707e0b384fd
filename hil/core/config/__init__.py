"""Typed configuration: one module a section, `schema` for the whole and `load` to read it."""
