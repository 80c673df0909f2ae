"""Gymnasium environments of a plant: `gymnasium.make("ccwp_fmu.gym:CCWP-v0")`, and the same with `make_vec`."""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "ccwp_fmu.gym needs Gymnasium. Install the extra: pip install 'ccwp-fmu[gym]'", name=error.name
    ) from error

from .env import PlantEnv
from .policy import PolicyController
from .vector import PlantVectorEnv

__all__ = ["PlantEnv", "PlantVectorEnv", "PolicyController"]

gymnasium.register("CCWP-v0", entry_point=f"{__name__}:PlantEnv", vector_entry_point=f"{__name__}:PlantVectorEnv")
