"""Reads TOML files and presets into typed sections, and writes them back."""

import difflib
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import msgspec.inspect
import tomli_w

from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.text import decode_text

Schema = TypeVar("Schema")

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the folder inside the package; a checkout keeps it at the top.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
_NOT_PRESETS = {"budgets"}


def load_config(
    source: str | Path | None = None, overrides: Iterable[str] = (), *, base: Config | None = None
) -> Config:
    """A file or a preset (else `base`, else the defaults) with `section.key=value` overrides applied."""
    if source is None:
        return _with_overrides(to_table(base) if base else {}, overrides, Config, "configuration")
    return load_toml(find_toml(source, CONFIGS, "preset"), Config, overrides)


def find_toml(source: str | Path, folder: Path, noun: str) -> Path:
    """The file at `source`, or else the shipped one of that name in `folder`."""
    shipped = {path.stem: path for path in sorted(folder.glob("*.toml")) if path.stem not in _NOT_PRESETS}
    if Path(source).exists() and not Path(source).is_dir():
        return Path(source)
    if str(source) in shipped:
        return shipped[str(source)]
    raise InputError(f"{source}: no such file or {noun}; the {noun}s are {', '.join(shipped)}")


def load_toml(path: Path, schema: type[Schema], overrides: Iterable[str] = ()) -> Schema:
    """Read and validate any TOML file against a msgspec type."""
    try:
        table = tomllib.loads(decode_text(path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    return _with_overrides(table, overrides, schema, str(path))


def to_table(section: object) -> dict[str, Any]:
    """A section as plain values, less those that are unset, which TOML cannot say."""
    table: dict[str, Any] = _without_none(msgspec.to_builtins(section, str_keys=True))
    return table


def to_toml(config: Config, *, changed_only: bool = False) -> str:
    """The configuration as the text of a file, whole or where it differs from the defaults."""
    table = to_table(config)
    if changed_only:
        table = {"version": config.version} | _changes(table, to_table(Config()))
    return tomli_w.dumps(table)


def changed_keys(old: Config, new: Config) -> list[str]:
    """The dotted keys whose values differ."""
    before, after = _flatten(to_table(old)), _flatten(to_table(new))
    return sorted(key for key in before.keys() | after.keys() if before.get(key) != after.get(key))


def validate(table: dict[str, Any], schema: type[Schema], place: str) -> Schema:
    """Check plain values against a schema; a fault is told by its dotted key."""
    try:
        return msgspec.convert(table, schema, str_keys=True)
    except msgspec.ValidationError as error:
        cause, _, path = str(error).replace(" | null", "").partition(" - at `$")
        key = path.strip(".`")
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", cause):
        key = f"{key}.{unknown[1]}".lstrip(".")
        close = difflib.get_close_matches(key.lower(), known_keys(msgspec.inspect.type_info(schema)), 1, 0.7)
        cause = "unknown key" + (f"; did you mean {close[0]}?" if close else "")
    raise InputError(f"{place}: {key + ': ' if key else ''}{cause[0].lower()}{cause[1:]}")


def _with_overrides(
    table: dict[str, Any], overrides: Iterable[str], schema: type[Schema], place: str
) -> Schema:
    result = validate(table, schema, place)
    overrides = list(overrides)
    for override in overrides:
        key, equals, text = override.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {override}: expected section.key=value")
        *sections, name = key.strip().split(".")
        inner = table
        for section in sections:
            inner = inner.setdefault(section, {})
            if not isinstance(inner, dict):
                raise InputError(f"--set {override}: {section} is not a section")
        inner[name] = _parse_value(text.strip())
    return validate(table, schema, "--set") if overrides else result


def _parse_value(text: str) -> Any:
    """A TOML value, or else a bare word, since the shell eats quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]"):
            return [_parse_value(item.strip()) for item in text[1:-1].split(",")]
        if re.fullmatch(r"[-+]?(\.\d+|\d+\.)", text):
            return float(text)
        return {"true": True, "false": False}.get(text.lower(), text)


def known_keys(info: Any, prefix: str = "") -> list[str]:
    keys = [key for option in getattr(info, "types", ()) for key in known_keys(option, prefix)]
    for field in getattr(info, "fields", ()):
        keys += [prefix + field.encode_name, *known_keys(field.type, f"{prefix}{field.encode_name}.")]
    return keys


def _without_none(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return [_without_none(item) for item in value] if isinstance(value, list | tuple) else value


def _changes(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _changes(value, defaults[key]) if isinstance(defaults.get(key), dict) else value
        for key, value in table.items()
        if value != defaults.get(key)
    }


def _flatten(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
