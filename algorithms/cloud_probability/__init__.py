"""What kind of sky a pixel is, by small networks that have learnt from simulated skies alone."""

from pathlib import Path
from typing import NamedTuple

from goesr.framework.engine.plugin import Plugin
from goesr.framework.scene.field import Field

DATA = Path(__file__).parent / "data"
WINDOW_ROLES = ("ir110", "ir104", "ir120", "ir085")  # the first that a pixel has is its window
SOUNDING_ROLES = ("wv062", "wv069", "wv073", "ir133")
SUNLIT_ROLES = ("vis064", "nir086", "nir138", "nir160", "nir225")


def table_path(sensor: str) -> Path:
    return DATA / f"estimator_{sensor}.nc"


def _probability(name: str, long_name: str, written: bool = True) -> Field:
    return Field(name, long_name, step=0.01, written=written)


CLOUD = _probability("cloud_probability", "probability of cloud")
ICE = _probability("ice_probability", "probability that the top is ice, if there is cloud")
OVERLAP = _probability("overlap_probability", "probability of ice over water, if there is cloud")
SNOW = _probability("snow_probability", "probability of snow or sea ice", written=False)
THICK = _probability("thick_ice_probability", "probability of a depth over 3.6, if the top is ice", False)
STRANGE = _probability("strange_probability", "probability that no simulated sky looks like this", False)
QUALITY_MEANINGS = ("good", "unlike_any_simulated_sky", "no_estimate")
GOOD, UNLIKE_SIMULATIONS, NO_ESTIMATE = range(3)
QUALITY = Field(
    "cloud_probability_quality_flag", "quality of the probabilities", "status", meanings=QUALITY_MEANINGS
)
NEIGHBOUR_REACH = 2


class LikelyTop(NamedTuple):
    """The distribution of the top, if it is of one phase."""

    temperature: Field
    temperature_uncertainty: Field
    cooling_to_top: Field
    pressure: Field
    pressure_uncertainty: Field


def _likely_top(phase: str) -> LikelyTop:
    name, cloud = f"likely_{phase}", f"the highest cloud, if it is {phase}"
    temperature = Field(
        f"{name}_temperature", f"radiating temperature of {cloud}", units="K", offset=250.0, written=False
    )
    cooling = Field(f"{name}_cooling", f"radiating less top temperature of {cloud}", units="K", written=False)
    pressure = Field(f"{name}_pressure", f"top pressure of {cloud}", units="hPa", step=0.1, written=False)
    return LikelyTop(*temperature.with_uncertainty(), cooling, *pressure.with_uncertainty())


WATER_TOP, ICE_TOP = _likely_top("water"), _likely_top("ice")
# In the order of the network's outputs.
OUTPUTS = (CLOUD, ICE, OVERLAP, SNOW, THICK, STRANGE, *WATER_TOP, *ICE_TOP)

PARTLY_FILLED = _probability("edge_probability", "probability that water cloud only partly fills it", False)
BODY_TEMPERATURE = Field(
    "edge_body_temperature",
    "top temperature of the water cloud nearby",
    units="K",
    offset=250.0,
    written=False,
)
EDGE = (PARTLY_FILLED, BODY_TEMPERATURE)

PLUGIN = Plugin(
    name="cloud_probability",
    version="8",
    summary="probabilities of cloud, ice, overlap and snow, and the likely top, from any set of bands",
    run="goesr.algorithms.cloud_probability.kernel:run",
    provides=(*OUTPUTS, *EDGE, QUALITY),
    needs_one_of=WINDOW_ROLES,
    wants=("ir039", *SOUNDING_ROLES, *SUNLIT_ROLES),
    halo=NEIGHBOUR_REACH,
    table_folders=(DATA,),
)
