"""Adopts an initial plan's rows."""

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.initial_plans import left_out
from plantopt_kernels.problems.dimensional_accuracy.instance.settings import plan_of, read_settings
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study


def adopt(study: Study, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    """Rows that no longer apply are dropped; what has no row stays as it was built."""
    treatments, features = study.treatments.number_of, study.features.number_of
    kept = api.Plan(
        compensations=[row for row in plan.compensations if row.treatment_id in treatments],
        corrections=[row for row in plan.corrections if row.treatment_id in treatments and row.feature_id in features],
    )
    dropped = len(plan.compensations) + len(plan.corrections) - len(kept.compensations) - len(kept.corrections)
    settings = read_settings(kept, "", study.features, study.treatments, study.current)
    return plan_of(study.features, study.treatments, settings), left_out(dropped)
