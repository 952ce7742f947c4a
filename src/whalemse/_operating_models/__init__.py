"""Operating models: each kind of trial, as the parts that the one loop runs."""

from whalemse._operating_models.conditioned import ConditionedModel
from whalemse._operating_models.mixed import MixedModel
from whalemse._operating_models.protocol import OperatingModel
from whalemse._operating_models.recovery import RecoveryModel
from whalemse._operating_models.rmp import RmpModel
from whalemse._past.cache import conditioned_sets
from whalemse._trials.conditioned import ConditionedTrial
from whalemse._trials.mixed import MixedTrial
from whalemse._trials.recovery import RecoveryTrial
from whalemse._trials.rmp import RmpTrial
from whalemse._trials.schema import Trial


def operating_model(trial: Trial, threads: int = 1, progress: bool = False) -> OperatingModel:
    """Make a trial ready to run. `threads` and `progress` are for its conditioning, if that is not in the cache."""
    match trial:
        case RmpTrial():
            return RmpModel(trial)
        case ConditionedTrial():
            return ConditionedModel(trial, conditioned_sets(trial, threads, progress))
        case RecoveryTrial():
            return RecoveryModel(trial)
        case MixedTrial():
            shared = {"years": trial.years, "replicates": trial.replicates, "deterministic": trial.deterministic}
            parts = [species.trial.model_copy(update=shared) for species in trial.species]
            return MixedModel(
                trial, [ConditionedModel(part, conditioned_sets(part, threads, progress)) for part in parts]
            )
    raise TypeError(trial)
