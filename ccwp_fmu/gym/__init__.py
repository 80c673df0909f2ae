"""Gymnasium environments of a plant: `gymnasium.make("ccwp_fmu.gym:CCWP-v1")`, and the same with `make_vec`."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "ccwp_fmu.gym needs Gymnasium. Install the extra: pip install 'ccwp-fmu[gym]'", name=error.name
    ) from error

from ..benchmarking.scenarios import STANDARD
from .env import PlantEnv
from .policy import PolicyController
from .vector import PlantVectorEnv

__all__ = ["PlantEnv", "PlantVectorEnv", "PolicyController"]

_SINGLE, _VECTOR = f"{__name__}:PlantEnv", f"{__name__}:PlantVectorEnv"
gymnasium.register("CCWP-v1", _SINGLE, vector_entry_point=_VECTOR)
for _name in STANDARD:
    gymnasium.register(f"CCWP-{_name}", _SINGLE, vector_entry_point=_VECTOR, kwargs={"benchmark": _name})
