"""Real scenes through `goesr-run`, against other people's retrievals. None of them has NWP."""

import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from goesr.framework.arrays import Array
from goesr.framework.output.comparison import Pair, agreement, differences, matched, read_point_table
from goesr.framework.output.reading import ProductFile
from goesr.framework.sensors import THERMAL_ROLES, load_sensor
from validation.report import Rows

_SCRATCH = tempfile.TemporaryDirectory(prefix="goesr-validation-")


@cache
def product_of(scene: Path, *settings: str) -> Path:
    output = Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    command = [str(Path(sys.executable).with_name("goesr-run")), str(scene), "--output", str(output)]
    subprocess.run([*command, *(f"--set={each}" for each in settings)], check=True, capture_output=True)
    return next(output.glob("*.nc"))


def _only(pair: Pair, chosen: Array) -> Pair:
    return pair._replace(b=np.where(chosen, pair.b, np.nan))


def _depth_row(pair: Pair) -> dict[str, float]:
    found = differences(pair)
    names = {"pixels": "count", "median ratio": "median_ratio", "correlation of log depth": "log_correlation"}
    return {label: found[key] or 0 for label, key in names.items()} | {
        "within 30 %, %": 100 * (found["within_30_percent"] or 0)
    }


def site_tiles(data: Path) -> Rows:
    table = data / "reference/clavrx_site_tiles.csv"
    pairs, columns = matched(product_of(data / "abi/g16_site_tiles"), table), read_point_table(table)
    mask, phase, top = (
        agreement(pairs["cloud_mask"]),
        pairs["retrieval_phase"],
        differences(pairs["cloud_top_pressure"]),
    )
    snow_free_day = (columns["broadband_albedo"] < 0.3) & (columns["solar_zenith"] < 82)
    rows = {
        "mask": {"pixels": mask["count"], "agreement %": 100 * mask["cloudy_or_clear_agreement"]},
        "ice or liquid": {
            "pixels": int(((phase.a > 0) & (phase.b > 0)).sum()),
            "agreement %": 100 * agreement(phase)["ice_or_liquid_agreement"],
        },
        "cloud top": {
            "pixels": top["count"] or 0,
            "median difference hPa": top["median_abs_difference"] or 0,
        },
        "depth, snow-free day": _depth_row(_only(pairs["cloud_optical_depth"], snow_free_day)),
    }
    for code, name in ((1, "liquid"), (2, "ice")):
        rows[f"of which both say {name}"] = _depth_row(
            _only(pairs["cloud_optical_depth"], snow_free_day & (phase.a == code) & (phase.b == code))
        )
    return rows


def germany(data: Path) -> Rows:
    product = product_of(data / "seviri/germany_low_sun")
    pairs = matched(product, data / "reference/cmsaf_germany_west.nc")
    mask, depth, shape = (
        agreement(pairs["cloud_mask"]),
        pairs["cloud_optical_depth"],
        ProductFile(product).grid.shape,
    )
    rows = {
        "mask": {"pixels": mask["count"], "agreement %": 100 * mask["cloudy_or_clear_agreement"]},
        "depth": _depth_row(depth),
    }
    for lines, columns in ((1, 1), (-1, -1), (2, 2)):
        moved = np.roll(depth.b.reshape(shape), (lines, columns), axis=(0, 1)).ravel()
        rows[f"depth, reference moved {lines:+d} lines, {columns:+d} columns"] = _depth_row(
            depth._replace(b=moved)
        )
    return rows


def coverage(data: Path) -> Rows:
    rows = {}
    for name in ("day", "night"):
        about = ProductFile(product_of(data / f"abi/g17_{name}_california")).attributes
        cloudy, pixels = about["cloudy_pixel_count"], about["cloud_mask_counts"].sum()
        rows[name] = {
            "cloudy %": 100 * float(cloudy / pixels),
            "of which with a top %": 100 * float(about["cloud_top_pressure_count"] / cloudy),
            "with optics %": 100 * float(about["cloud_optical_depth_count"] / cloudy),
            "OLR valid %": 100 * float(about["olr_count"] / pixels),
        }
    return rows


def clear_sea(data: Path) -> Rows:
    """Observed minus modelled, in K. By day 3.9 µm is left out, as the model has no sunlight."""
    rows: Rows = {}
    for label, settings in (("", ()), (", not adjusted", ("nwp.adjust_to_scene=false",))):
        about = ProductFile(product_of(data / "abi/g17_day_california", *settings)).attributes
        for statistic in ("mean", "std"):
            keys = {
                str(load_sensor("abi").band_for(role)): f"clear_sea_departure_{role}_{statistic}"
                for role in THERMAL_ROLES
            }
            rows[statistic + label] = {band: float(about[key]) for band, key in keys.items() if key in about}
    return rows
