"""Sunlight at the ground, against SURFRAD's pyranometers. The scenes have no NWP."""

from pathlib import Path

import numpy as np
import pandas as pd
from pyproj import Geod
from scipy.ndimage import distance_transform_edt

from goesr.algorithms.surface_solar import SHADOW
from goesr.framework.output.reading import ProductFile
from validation import ground
from validation.experiment import Limit, experiment
from validation.real_scenes import product_of
from validation.report import Rows

_SITES = {"bon": "Bondville", "dra": "Desert Rock", "fpk": "Fort Peck", "gwn": "Goodwin Creek"}
_THICK_DEPTH = 10.0
_SCENES = {
    "California": "abi/g17_day_california",
    "Germany": "seviri/germany_low_sun",
    "Lake Chad, as stored": "seviri/senegal_cirrus",
    "typhoon": "ami/gk2a_day_typhoon",
}
_NEAR_PIXELS = 10


def _score(table: pd.DataFrame, estimate: str = "ours") -> dict[str, float]:
    error = (table[estimate] - table["measured"]).to_numpy()  # a missing value spoils the score
    row = {
        "count": len(table),
        "measured": float(table["measured"].mean()),
        "bias": float(error.mean()),
        "rms": float(np.sqrt(np.mean(error**2))),
    }
    if estimate == "ours":
        row |= {f"within {k} σ, %": 100 * float(np.mean(np.abs(error) <= k * table["sigma"])) for k in (1, 2)}
    return row


@experiment(
    "surface_solar_hourly",
    Limit("all", "rms", high=45),
    Limit("all", "bias", -15, 15),
    Limit("all", "within 1 σ, %", 55, 85),
    Limit("clear hours", "rms", high=20),
)
def hourly(data: Path) -> Rows:
    hours = ground.by_hour(data, ground.samples(data))
    parts = {
        "all": hours,
        "sun within 80° of the zenith": hours[hours["solar_zenith"] < 80],
        "sun lower": hours[hours["solar_zenith"] >= 80],
        "clear hours": hours[(hours["cloud_mask"] < 0.5) & (hours["measured"] > 0.8 * hours["clear_sky"])],
        **{name: hours[hours["site"] == site] for site, name in _SITES.items()},
    }
    rows = {label: _score(part) for label, part in parts.items()}
    unshaded = ground.samples(data, "algorithms.surface_solar.shadows=false")
    return rows | {"all, with `shadows: false`": _score(ground.by_hour(data, unshaded))}


@experiment("surface_solar_bondville", Limit("all", "rms", high=89), Limit("clear", "rms", high=45))
def bondville(data: Path) -> Rows:
    every = ground.at_bondville(data, ground.samples(data))
    shaded, cloudy = every["surface_solar_quality_flag"] == SHADOW, every["cloud_mask"] >= 2
    thick = every["cloud_optical_depth"] >= _THICK_DEPTH
    parts = {
        "all": every,
        "clear": every[~cloudy & ~shaded],
        "shadow": every[shaded],
        "cloud of a depth under 10": every[cloudy & ~thick & ~shaded],
        "thicker cloud": every[cloudy & thick],
    }
    return {
        label: _score(part) | {f"NSRDB's {name}": _score(part, "nsrdb")[name] for name in ("bias", "rms")}
        for label, part in parts.items()
    }


def _depth_change(found: dict[str, np.ndarray], columns: int) -> float:
    """The 68th percentile of the change in ln(depth) from a cloudy pixel, over the root of the km."""
    cloudy = found["cloud_mask"] >= 2
    log_depth = np.log(np.where(cloudy, found["cloud_optical_depth"], 0.01))
    here, there = np.s_[:, columns:], np.s_[:, :-columns]
    ends = (found[name][at] for at in (here, there) for name in ("longitude", "latitude"))
    apart_km = np.nanmedian(Geod(ellps="WGS84").inv(*ends)[2]) / 1e3
    change = np.abs(log_depth[here] - log_depth[there])[cloudy[here]]
    return float(np.nanpercentile(change, 68) / np.sqrt(apart_km))


@experiment(
    "surface_solar_scenes", Limit("*", "change *", 0.05, 0.4), Limit("*", "shadows far from cloud", high=100)
)
def scenes(data: Path) -> Rows:
    """How fast real clouds change along the ground, and how often dark land is mistaken for a shadow."""
    rows = {}
    for label, scene in _SCENES.items():
        path = product_of(data / scene, "products.extra_variables=[latitude, longitude, land_fraction]")
        found = {name: each.values(0, each.shape[0]) for name, each in ProductFile(path).variables.items()}
        far = distance_transform_edt(found["cloud_mask"] < 2) > _NEAR_PIXELS
        shaded = found["surface_solar_quality_flag"] == SHADOW
        rows[label] = {
            **{f"change over {columns} pixels": _depth_change(found, columns) for columns in (2, 8)},
            "shadows": int(shaded.sum()),
            "land far from cloud": int((far & (found["land_fraction"] > 0.999)).sum()),
            "shadows far from cloud": int((shaded & far).sum()),
        }
    return rows
