"""Real clouds' optical depth from one visible band against that from another, over the same sea.

Air scatters ever more towards the blue. So thin cloud tests the corrections for air and sea, and thick cloud
the bands' calibration, which is the agency's and has no limit here.
"""

from functools import cache
from pathlib import Path

import numpy as np

from goesr import api
from goesr.framework.simd.arrays import Array
from validation.experiment import Limit, experiment
from validation.harness import PHASE_CODES
from validation.report import Rows

_VISIBLE = ("_vi008_", "_vi005_", "_vi004_", "_B02_", "_B01_")
_AMI, _AHI = ("ami/gk2a_day_typhoon", None), ("ahi/h09_day_typhoon", "131,25,141,31")  # folder and area
_PAIRS = {
    "AMI, 0.51 against 0.86 µm": (_AMI, "_vi005_", "_vi008_"),
    "AMI, 0.47 against 0.86 µm": (_AMI, "_vi004_", "_vi008_"),
    "AHI, 0.47 against 0.51 µm": (_AHI, "_B01_", "_B02_"),
}
_DEPTHS = ((0.2, 1), (1, 3), (3, 10), (10, 30), (30, 100))
_FEWEST_PIXELS = 100


@cache
def _depth_and_phase(folder: Path, area: str | None, visible: str) -> tuple[Array, Array]:
    others = set(_VISIBLE) - {visible}
    files = [path for path in folder.iterdir() if not any(band in path.name for band in others)]
    # The infrared is the same in both runs, and would hide the difference.
    found = api.process(files, settings={"area": area, "algorithms.cloud_optics.thin_ice_infrared": False})
    return found["cloud_optical_depth"], found["cloud_phase"]


@experiment(
    "stand_ins",
    Limit("*", "0.2 to 1", -25, 25),
    Limit("*", "1 to 3", -15, 15),
    Limit("*", "3 to 10", -15, 15),
)
def stand_ins(data: Path) -> Rows:
    """The median difference in per cent, by the mean of the two depths, where both find the same phase."""
    rows: Rows = {}
    for label, ((folder, area), *bands) in _PAIRS.items():
        (depth, phase), (other, other_phase) = (_depth_and_phase(data / folder, area, each) for each in bands)
        middle, difference = np.sqrt(depth * other), 100 * (depth / other - 1)
        for name, code in PHASE_CODES.items():
            row = rows[f"{label}, {name}"] = {}
            for low, high in _DEPTHS:
                chosen = (phase == code) & (other_phase == code) & (middle >= low) & (middle < high)
                if chosen.sum() >= _FEWEST_PIXELS:
                    row[f"{low} to {high}"] = float(np.median(difference[chosen]))
    return rows
