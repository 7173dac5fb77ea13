"""What a large frame may cost: the size of its report, and how soon a check can be cancelled."""

import numpy as np
import pytest

from plantopt_kernels.cancellation import Cancelled, cancel_when
from plantopt_kernels.problems.carport.check import modes, report
from plantopt_kernels.problems.carport.definition import PROBLEM
from plantopt_kernels.problems.carport.solve import space
from tests.problems.carport.costly import lattice, posts
from tests.problems.carport.frames import random_design

SMALL = {"section_count": 6, "group_count": 5}


def checked(request):
    return PROBLEM.check(PROBLEM.read(request.instance, request.goal), random_design(request.instance, 0))


def test_long_tables_past_the_limit_keep_the_governing_combination(monkeypatch):
    request = posts(5, 8, "é" * 150, **SMALL)
    whole = checked(request).report
    size = type(whole)(displacements=whole.displacements, reactions=whole.reactions, forces=whole.forces).ByteSize()
    monkeypatch.setattr(report, "MAX_DETAIL_BYTES", 1.2 * size)
    assert checked(request).report == whole
    monkeypatch.setattr(report, "MAX_DETAIL_BYTES", size - 1)
    cut = checked(request)
    assert "details_cut" in {notice.code for notice in cut.assessment.notices}
    for table in ("displacements", "reactions", "forces"):
        governing = [row for row in getattr(whole, table) if row.combination_id == whole.governing_combination_id]
        assert list(getattr(cut.report, table)) == governing


def test_a_cancelled_check_stops_before_the_next_factorisation(monkeypatch):
    factorise, calls = modes.splu, []

    def counted(*arguments, **options):
        calls.append(arguments)
        return factorise(*arguments, **options)

    monkeypatch.setattr(modes, "splu", counted)
    with cancel_when(lambda: bool(calls)), pytest.raises(Cancelled):
        checked(lattice((3, 3, 4), 20, **SMALL))
    assert len(calls) == 1


def test_designs_are_rounded_to_the_cap_alike_in_pieces(monkeypatch):
    request = posts(5, 1, **SMALL)
    request.goal.max_section_count = 2
    choices = space.Space(PROBLEM.read(request.instance, request.goal))
    designs = np.random.default_rng(0).integers(6, size=(21, 5))
    whole = choices.rounded_to_cap(designs)
    monkeypatch.setattr(space, "_MOST_NUMBERS", 1)
    assert choices.keeps_cap(whole).all() and (choices.rounded_to_cap(designs) == whole).all()
