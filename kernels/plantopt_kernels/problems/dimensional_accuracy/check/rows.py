"""Adopts an initial plan's rows."""

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.notices import Notice
from plantopt_kernels.plan_rows import PlanTable, dropped_rows
from plantopt_kernels.problems.dimensional_accuracy.instance.compensations import plan_of, read_compensations
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study


def adopt(study: Study, plan: api.Plan) -> tuple[api.Plan, list[Notice]]:
    """Rows that no longer apply are dropped; what has no row stays as it was built."""
    treatments, features = {"treatment_id": study.treatments.number_of}, {"feature_id": study.features.number_of}
    compensations = PlanTable[api.Compensation](plan, "compensations", treatments).keep(repeats=True)
    corrections = PlanTable[api.Correction](plan, "corrections", treatments | features).keep(repeats=True)
    kept = api.Plan(compensations=compensations.rows, corrections=corrections.rows)
    settings = read_compensations(kept, "", study.features, study.treatments, study.current)
    return plan_of(study.features, study.treatments, settings), dropped_rows(compensations, corrections)
