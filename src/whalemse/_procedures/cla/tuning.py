"""The constants of the Catch Limit Algorithm."""

from dataclasses import dataclass

from whalemse._errors import require

# Above this, the internal model overshoots, and depletion no longer falls steadily with the pristine size.
_LARGEST_PRODUCTIVITY = 0.3


@dataclass(frozen=True)
class Tuning:
    """Aldrin et al. 2006, section 2.1. The defaults are those of the RMP."""

    alpha: float = 0.4015
    gamma: float = 3.0
    protection_level: float = 0.54
    productivity_min: float = 0.0
    productivity_max: float = 0.05
    depletion_min: float = 0.0
    depletion_max: float = 1.0
    bias_min: float = 0.0
    bias_max: float = 1.6667
    likelihood_power: float = 1 / 16
    phase_out_after: float = 8.0  # years since the last survey
    phase_out_rate: float = 0.2  # share of the limit that goes each year after that

    def __post_init__(self) -> None:
        require(
            {
                "alpha must lie between 0 and 1": 0 < self.alpha < 1,
                "gamma must be above 0": self.gamma > 0,
                "protection_level must be at least 0 and below 1": 0 <= self.protection_level < 1,
                f"productivity_max must be above 0 and at most {_LARGEST_PRODUCTIVITY}": (
                    0 < self.productivity_max <= _LARGEST_PRODUCTIVITY
                ),
                "productivity_min must lie from 0 to productivity_max": 0
                <= self.productivity_min
                <= self.productivity_max,
                "depletion_min and depletion_max must rise, from 0 to 1": 0
                <= self.depletion_min
                < self.depletion_max
                <= 1,
                "bias_min must be at least 0, and 1% or more below bias_max": 0 <= self.bias_min < 0.99 * self.bias_max,
                "likelihood_power must be above 0": self.likelihood_power > 0,
                "phase_out_after must be at least 0": self.phase_out_after >= 0,
                "phase_out_rate must lie from 0 to 1": 0 <= self.phase_out_rate <= 1,
            }
        )
