import re
import tomllib
from pathlib import Path

import msgspec.inspect
import pytest

from hil.core.config.load import known_keys, load_config, to_toml
from hil.core.config.schema import Config
from hil.core.errors import InputError

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", [None, "marine", "air", ROOT / "systemd" / "harbour.toml"])
def test_a_configuration_survives_being_written_and_read(source, tmp_path):
    config = load_config(source, ["origin.lat_deg=50", "origin.lon_deg=-1"])
    for changed_only in (False, True):
        (tmp_path / "saved.toml").write_text(to_toml(config, changed_only=changed_only))
        assert load_config(tmp_path / "saved.toml") == config


def test_overrides_take_values_as_a_shell_leaves_them():
    overrides = ["bearings.surface_up_m=unknown", "radar.tracker=False", "bearings.sigma_deg = .5"]
    config = load_config("marine", [*overrides, "daemon.cpus=[0, 1]"])
    assert (config.bearings.surface_up_m, config.bearings.sigma_deg) == ("unknown", 0.5)
    assert (config.radar.tracker, config.daemon.cpus) == (False, (0, 1))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_is_read_however_an_editor_saved_it(encoding, tmp_path):
    (tmp_path / "site.toml").write_bytes("# Café\r\n[bearings]\r\nsigma_deg = 3\r\n".encode(encoding))
    assert load_config(tmp_path / "site.toml").bearings.sigma_deg == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[radar]\nmax_sped_mps = 3", "radar.max_sped_mps: unknown key; did you mean radar.max_speed_mps?"),
        ("[radar]\nsigma_range_m = -1", "radar.sigma_range_m: expected `float` > 0"),
        ("[radar]\nsigma_range_m = nan", "radar.sigma_range_m: expected `float` > 0"),
        ("[limits]\nemitters = 'many'", "limits.emitters: expected `int`"),
        ("[radar]\ntracker true", "line 2"),
        ("version = 2", "version: "),
    ],
)
def test_a_fault_names_the_file_the_place_and_the_cause(text, message, tmp_path):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(InputError, match=rf"site\.toml: .*{re.escape(message)}"):
        load_config(tmp_path / "site.toml")


def test_an_unknown_preset_lists_the_known_ones():
    with pytest.raises(InputError, match=r"the presets are .*marine"):
        load_config("maritime")


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    names = {key.rpartition(".")[2] for key in known_keys(msgspec.inspect.type_info(Config))}
    assert {name for name in names if not re.search(rf"[`.\[]{name}\b", manual)} == set()
    assert tomllib.loads(to_toml(Config()))["version"] == 1
