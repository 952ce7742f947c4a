"""Operating models: each kind of trial, as the parts that the one loop runs."""

from whalemse._operating_models.protocol import OperatingModel
from whalemse._operating_models.rmp import RmpModel
from whalemse._trials.rmp import RmpTrial
from whalemse._trials.schema import Trial


def operating_model(trial: Trial) -> OperatingModel:
    match trial:
        case RmpTrial():
            return RmpModel(trial)
    raise TypeError(trial)
