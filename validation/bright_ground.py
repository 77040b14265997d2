"""What the built-in albedo map is worth in a real scene, and the albedo that is seen in it."""

from pathlib import Path

import numpy as np

from goesr.algorithms.cloud_physics import codes
from goesr.framework.output.reading import ProductFile
from goesr.framework.simd.arrays import Array
from validation.experiment import Limit, experiment
from validation.lake_chad import AS_STORED, at_its_place
from validation.real_scenes import product_of
from validation.report import Rows

_THIN_DEPTH = 0.5
_UNSEEN = "algorithms.seen_ground.enabled=false"


def _fields(scene: Path, *settings: str) -> dict[str, Array]:
    product = ProductFile(product_of(scene, *settings))
    return {name: each.values(0, each.shape[0]) for name, each in product.variables.items()}


@experiment(
    "bright_ground",
    Limit("*seen ground", "median column", high=1),
    Limit("*seen ground", "with water below %", high=15),
)
def sahel_cirrus(data: Path) -> Rows:
    """The same pixels in all runs. As stored, the scene gets the map of a place that is half as bright."""
    runs = {
        "map and seen ground": (at_its_place(data),),
        "map alone": (at_its_place(data), _UNSEEN),
        "wrong map and seen ground": (data / AS_STORED,),
        "wrong map alone": (data / AS_STORED, _UNSEEN),
    }
    products, rows = {label: _fields(*run) for label, run in runs.items()}, {}
    thin = products["map and seen ground"]["top_layer_optical_depth"] < _THIN_DEPTH
    for found in products.values():
        thin &= (found["retrieval_phase"] == codes.ICE) & np.isfinite(found["cloud_optical_depth"])
    for label, found in products.items():
        clear, sunlight = found["cloud_mask"] < codes.PROBABLY_CLOUDY, found["surface_solar_irradiance"]
        rows[label] = {
            "pixels": int(thin.sum()),
            "median top layer": float(np.median(found["top_layer_optical_depth"][thin])),
            "median column": float(np.median(found["cloud_optical_depth"][thin])),
            "with water below %": 100 * float(np.mean(found["lower_layer_optical_depth"][thin] > 0)),
            "sunlight over the clear pixels'": float(np.median(sunlight[thin]) / np.median(sunlight[clear])),
        }
    return rows
