"""The jammer that wastes no radio on a channel that a primary user is about to hold."""

import numpy as np

import crn_env
from baselines.jammers.listener import Listener
from baselines.jammers.wideband import IdleForecast


@crn_env.compiled
class Forecaster(Listener):
    """A `Listener` that weighs each channel by its chance of being idle in the very next slot.

    It learns that chance from the channel's last slot, so it gains where primary users come in
    bursts. It is told nothing.

    Args:
        discount: as for `Listener`.
    """

    one_receiver = True

    def __init__(self, K: int, radios: int, discount: float = 0.99) -> None:
        super().__init__(K, radios, discount)
        self.forecast = IdleForecast(np.full(K, 0.5))

    def observe(self, channel: int, used: bool, jammed: bool) -> None:
        """Learn the use as a listener does, and replace its idle rate by the forecast."""
        super().observe(channel, used, jammed)
        self.promise[channel] = self.forecast.after(channel, 1) * self.use[channel]

    def observe_busy(self, channel: int) -> None:
        """A busy slot changes only the forecast."""
        self.promise[channel] = self.forecast.after(channel, 0) * self.use[channel]
