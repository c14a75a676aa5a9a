"""The environments' ids in PettingZoo's and Gymnasium's registries."""

import gymnasium
import pettingzoo

PETTINGZOO_ID = "crn_env/crn-v0"
GYMNASIUM_IDS = {
    "crn_env/SU-v0": {"side": "su", "team": False},
    "crn_env/Jammer-v0": {"side": "jammer", "team": False},
    "crn_env/SUTeam-v0": {"side": "su", "team": True},
    "crn_env/JammerTeam-v0": {"side": "jammer", "team": True},
}


def register() -> None:
    if PETTINGZOO_ID not in pettingzoo.parallel_registry:
        pettingzoo.register("parallel", PETTINGZOO_ID, "crn_env:parallel_env")
        pettingzoo.register("aec", PETTINGZOO_ID, "crn_env:env")
    for name, arguments in GYMNASIUM_IDS.items():
        if name not in gymnasium.registry:
            gymnasium.register(
                name,
                entry_point="crn_env.envs.gym:LearnerEnv",
                vector_entry_point="crn_env.envs.gym:LearnerVectorEnv",
                kwargs=arguments,
            )
