"""Schedules of the open work in plain Python, and the incumbents made from them."""

import heapq
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csgraph

from plantopt.api.distributed_scheduling.v1 import distributed_scheduling_pb2 as api
from plantopt_kernels.arrays import Floats, Ints
from plantopt_kernels.cancellation import cancellable, checkpoint
from plantopt_kernels.problems.distributed_scheduling.constrained.arrays import Arrays, Model
from plantopt_kernels.problems.distributed_scheduling.constrained.dispatch import (
    DispatcherState,
    Rule,
    advance,
    available,
    begin,
)
from plantopt_kernels.problems.distributed_scheduling.constrained.placing import (
    PIN_DELAY,
    PartialSchedule,
    place,
    readiness,
)
from plantopt_kernels.problems.distributed_scheduling.constrained.rules import topological_order, urgency_of
from plantopt_kernels.problems.distributed_scheduling.fitness import read_genome
from plantopt_kernels.problems.distributed_scheduling.instance.shop import Shop
from plantopt_kernels.problems.distributed_scheduling.solve.context import Context
from plantopt_kernels.problems.distributed_scheduling.ticks import Schedule
from plantopt_kernels.runtime.run import Run

_DEFERRALS, _DEFERRALS_PER_OPERATION = 200_000, 10
_EVENTS_PER_CHECKPOINT = 10


class Planner:
    """Makes schedules in plain Python, so with no compile."""

    def __init__(self, model: Model) -> None:
        self.model, self.lists = model, model.as_lists()

    def schedule(self, order: Ints, partial: PartialSchedule) -> Schedule:
        measures = np.array(partial.totals[: 3 + self.model.remainder.whole.goal.prices_changes])
        times = np.array(partial.start), measures, round(partial.totals[PIN_DELAY]), np.array(partial.setup_start)
        return Schedule(np.array(order), np.array(partial.option), *times)

    def listed(self, order: Ints, option: Ints) -> Schedule:
        lists, partial, options = self.lists, PartialSchedule.blank(self.lists), option.tolist()
        for operation in cancellable(order.tolist()):
            place(lists, partial, operation, options[operation])
        return self.schedule(order, partial)

    def dispatched(self, rule: Rule) -> Schedule:
        dispatcher, partial = DispatcherState.blank(self.lists), PartialSchedule.blank(self.lists)
        rule = Rule(*(part.tolist() for part in rule))
        begin(self.lists, dispatcher, partial)
        while advance(self.lists, rule, dispatcher, partial, _EVENTS_PER_CHECKPOINT):
            checkpoint()
        return self.schedule(dispatcher.order, partial)

    def order_by(self, keys: Floats | Ints) -> Ints:
        """The lowest key first, of the operations that wait for nothing more."""
        lists, key = self.lists, keys.tolist()
        awaited = (np.diff(self.model.arrays.first_feed) + (self.model.arrays.previous >= 0)).tolist()
        ready, order = sorted((key[each], each) for each, count in enumerate(awaited) if not count), []
        while ready:
            order.append(operation := heapq.heappop(ready)[1])
            for later in _followers(lists, operation):
                awaited[later] -= 1
                if not awaited[later]:
                    heapq.heappush(ready, (key[later], later))
        return np.array(order)

    def followed(self, starts: Floats, option: Ints) -> Schedule:
        """In the order of these starts, but what is held up lets others pass. An option of -1 is the first free."""
        lists, partial, planned, options = (
            self.lists,
            PartialSchedule.blank(self.lists),
            starts.tolist(),
            option.tolist(),
        )
        awaited = (np.diff(self.model.arrays.first_feed) + (self.model.arrays.previous >= 0)).tolist()
        due, order = sorted((planned[each], planned[each], each) for each, count in enumerate(awaited) if not count), []
        # Where thousands queue for one machine, deferring each after every other would take quadratic time.
        deferrals_left = _DEFERRALS + _DEFERRALS_PER_OPERATION * len(planned)
        while due:
            checkpoint()
            turn, _, operation = heapq.heappop(due)
            ready = readiness(lists, partial, operation, 0)[0]
            able = [options[operation]] if options[operation] >= 0 else self.model.ticks.options(operation)
            possible, chosen = min((available(lists, partial, lists.machine[each], ready), each) for each in able)
            if possible > turn and deferrals_left > 0:
                deferrals_left -= len(able)
                heapq.heappush(due, (possible, planned[operation], operation))
                continue
            place(lists, partial, operation, chosen)
            order.append(operation)
            for later in _followers(lists, operation):
                awaited[later] -= 1
                if not awaited[later]:
                    heapq.heappush(due, (planned[later], planned[later], later))
        return self.schedule(np.array(order), partial)

    def decoded(self, genome: Ints) -> Schedule:
        """A gene whose job must wait or is complete goes to the first job of its assembly that is not complete."""
        lists, (mentioned, option) = self.lists, read_genome(self.model.ticks, genome)
        first_of_job = self.model.remainder.shop.operations.first_of_job.tolist()
        following, order, (first_in_group, next_in_group) = first_of_job[:-1], [], self.groups

        def complete(job: int) -> bool:
            return bool(following[job] == first_of_job[job + 1])

        first_open: dict[int, int] = {}
        for job in cancellable(self.model.ticks.job[mentioned].tolist()):
            feeders = (
                [] if complete(job) else lists.feeder[slice(*lists.first_feed[following[job] : following[job] + 2])]
            )
            if complete(job) or not all(complete(lists.job[feeder]) for feeder in feeders):
                group = first_in_group[job]
                job = first_open.get(group, group)
                while complete(job):
                    job = next_in_group[job]
                first_open[group] = job
            order.append(following[job])
            following[job] += 1
        return self.listed(np.array(order), option)

    @cached_property
    def groups(self) -> tuple[list[int], list[int]]:
        """Jobs that precedences join are a group, in a workable order. By job: its group's first, and the next."""
        arrays, count = self.model.arrays, len(self.model.remainder.origins)
        pairs = np.repeat(arrays.job, np.diff(arrays.first_feed)), arrays.job[arrays.feeder]
        _, labels = csgraph.connected_components(coo_array((np.ones(len(arrays.feeder)), pairs), (count, count)))
        group = labels.tolist()
        first, latest, following = dict[int, int](), dict[int, int](), [-1] * count
        for job in dict.fromkeys(arrays.job[topological_order(self.model)].tolist()):
            if first.setdefault(group[job], job) != job:
                following[latest[group[job]]] = job
            latest[group[job]] = job
        return [first[each] for each in group], following

    def plan(self, schedule: Schedule) -> api.Plan:
        model, lists, shop = self.model, self.lists, self.model.remainder.shop
        # Rounded ticks would miss a pinned start, so then the checker gives the times.
        timed = model.unit.exact or not (model.ticks.pin >= 0).any()
        plan = settled_plan(model.remainder.whole) if timed else api.Plan()
        assert schedule.setup_start is not None
        starts, setup_starts = (
            np.round(each * model.unit.size, 9).tolist() for each in (schedule.start, schedule.setup_start)
        )
        for operation, option in zip(schedule.order.tolist(), schedule.option[schedule.order].tolist(), strict=True):
            job_id, operation_id = shop.names(operation)
            row = plan.operations.add(
                job_id=job_id, operation_id=operation_id, machine_id=shop.machines.ids[lists.machine[option]]
            )
            if timed:
                row.start = starts[operation]
                if any(lists.setup_slots[slice(*lists.first_need[lists.mode[option] : lists.mode[option] + 2])]):
                    row.setup_start = setup_starts[operation]
        return plan


def settled_plan(shop: Shop) -> api.Plan:
    plan = api.Plan()
    for operation, row in shop.constraints.frozen.items():
        job_id, operation_id = shop.names(operation)
        times = {"start": row.start, "setup_start": row.setup_start}
        plan.operations.add(
            job_id=job_id, operation_id=operation_id, machine_id=shop.machines.ids[row.machine], **times
        )
    return plan


def _followers(lists: Arrays, operation: int) -> list[int]:
    fed: list[int] = lists.fed[lists.first_fed[operation] : lists.first_fed[operation + 1]]
    return [*fed, lists.following[operation]] if lists.following[operation] >= 0 else fed


class ConstrainedContext(Context):
    def __init__(self, model: Model, run: Run) -> None:
        # A bound that the arrays prove is a real one only if they lose nothing.
        super().__init__(model.remainder.shop, run, (model.ticks, model.unit._replace(exact=model.exact)))
        self.model, self.planner, self.urgency = model, Planner(model), urgency_of(model)

    def add_list(self, order: Ints, option: Ints) -> Schedule:
        return self.add(self.planner.listed(order, option))

    def add_genome(self, genome: Ints) -> Schedule:
        return self.add(self.planner.decoded(genome))

    def plan(self, schedule: Schedule) -> api.Plan:
        return self.planner.plan(schedule)
