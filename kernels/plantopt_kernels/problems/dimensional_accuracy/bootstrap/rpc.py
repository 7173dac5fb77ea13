"""The Bootstrap RPC."""

from collections.abc import Iterator, Sequence

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.notices import Notice, add_notices, note, warning
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.columns import value
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.intervals import add_intervals
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.sampler import Sampler
from plantopt_kernels.problems.dimensional_accuracy.bootstrap.tally import Tally
from plantopt_kernels.problems.dimensional_accuracy.check import notices
from plantopt_kernels.problems.dimensional_accuracy.check.outcome import outcomes_of, ranked
from plantopt_kernels.problems.dimensional_accuracy.instance.read import read
from plantopt_kernels.problems.dimensional_accuracy.instance.study import Study
from plantopt_kernels.problems.dimensional_accuracy.solve import least_squares_plan
from plantopt_kernels.runtime.run import Run, SearchTask
from plantopt_kernels.validation import quote, refuse

MAX_CELLS = 4_000_000


def bootstrap(request: api.BootstrapRequest, run: Run) -> api.BootstrapResponse:
    wanted, confidence = int(value(request, "replicate_count")), value(request, "confidence")
    study, assumed = read(request.instance, _goal(request.goal)), request.assumed_reading_count
    samplers = _samplers(study, assumed)
    response = api.BootstrapResponse()
    add_notices(response, _notices(study, samplers))
    if request.options.validate_only:
        return response

    predicted = outcomes_of(study, least_squares_plan(study))
    if not (best := ranked(study, predicted)[0]).violations:
        response.treatment_id = study.treatments.ids[best.treatment]
    add_intervals(response, study, predicted, confidence, assumed)
    tally = Tally(study, wanted)
    run.drive([_resample(samplers, tally, wanted, run)])
    response.replicate_count = tally.count
    if tally.count < wanted:
        message = f"The run's limit came after {tally.count:,} of {wanted:,} replicates."
        add_notices(response, [note("replicates_cut", message)])
    if tally.count:
        tally.write(response)
    return response


def _goal(given: api.Goal) -> api.Goal:
    """The paper's method leaves every treatment as it is, and so does the model none."""
    goal = api.Goal()
    goal.CopyFrom(given)
    if goal.method == api.METHOD_PAPER:
        goal.model = api.MODEL_NONE
    return goal


def _samplers(study: Study, assumed_count: int) -> list[Sampler]:
    measured = study.measured
    if not assumed_count and (uncounted := (measured.count == 0) & (measured.sd > 0)).any():
        path = f"instance.statistics[{measured.summary_row[uncounted].min()}].reading_count"
        refuse(path, "is needed for an interval; give it on every summary, or set assumed_reading_count")
    samplers = [Sampler(study, treatment, assumed_count) for treatment in range(len(study.fitted))]
    if (cells := len(study.features.ids) * sum(sampler.part_count for sampler in samplers)) > MAX_CELLS:
        refuse("instance.measurements", f"the parts times the features are {cells:,}; the limit is {MAX_CELLS:,}")
    return samplers


def _notices(study: Study, samplers: Sequence[Sampler]) -> Iterator[Notice]:
    yield from notices.on_the_data(study)
    if study.fit == api.FIT_MAX_MIN_PPK:
        yield warning("least_squares_only", "Every figure here is for the least-squares fit, not for max_min_ppk.")
    for name, sampler in zip(study.treatments.ids, samplers, strict=True):
        if sampler.part_count == 1:
            message = f"The readings of {quote(name)} are of one part, and show nothing of the scatter between parts."
            yield warning("one_part", message, [name])


def _resample(samplers: Sequence[Sampler], tally: Tally, wanted: int, run: Run) -> SearchTask:
    """A step is one tile of every treatment, so that a run can end after any."""
    rows = min(sampler.tile_rows(run.hardware) for sampler in samplers)
    samples = [run.upload(sampler.sample()) for sampler in cancellable(samplers)]
    while (needed := min(rows, wanted - tally.count)) > 0:
        for treatment, (sampler, sample) in enumerate(zip(samplers, samples, strict=True)):
            if tally.count and run.seconds_left <= 0:
                return
            work = sampler.work(sample, run.random(treatment, tally.count), rows)
            tally.put(treatment, run.on_device(work)[1], needed)
        tally.count += needed
        yield
