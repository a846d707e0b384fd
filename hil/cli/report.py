"""`hil report`."""

from pathlib import Path

import click

from hil.cli.options import FILE, check_outputs, config_options
from hil.cli.page import scene_of_files, truth_option
from hil.core.errors import InputError
from hil.core.log import log
from hil.view.geojson import geojson
from hil.view.report import picture_png, report_html

_WRITERS = {".html": report_html, ".htm": report_html, ".png": picture_png, ".geojson": geojson}


@click.command()
@click.argument("files", metavar="FILE...", type=FILE, nargs=-1, required=True)
@click.option("-o", "--output", type=FILE, required=True, help="A .html, .png or .geojson file.")
@truth_option
@config_options
def command(
    files: tuple[Path, ...],
    output: Path,
    truth_files: tuple[Path, ...],
    config_source: str | None,
    overrides: tuple[str, ...],
) -> None:
    """Write a self-contained report, its picture alone, or the fixes, ellipses and tracks for a GIS.

    A FILE holds measurements, which are run through the engine, or reports or tracks.
    """
    if not (write := _WRITERS.get(output.suffix.lower())):
        raise InputError(f"{output}: the name must end in .html, .png or .geojson")
    check_outputs([output], [*files, *truth_files, config_source])
    scene = scene_of_files(files, truth_files, config_source, overrides)
    if write is geojson and not scene.ground:
        log.warning(
            "coordinates_in_metres",
            remedy="give the layer its reference system in the GIS, or set origin.lat_deg and origin.lon_deg",
        )
    output.write_bytes(write(scene))
