"""The caches of compiled code on disk: no edit is missed, and no state of the folder weakens a search."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from plantopt_kernels.runtime import cache_folder

HELPERS = """
from typing import NamedTuple
from plantopt_kernels.search.native import native, portable

FACTOR = 2

class Pair(NamedTuple):
    left: int
    right: int

@portable
def inner(pair):
    return FACTOR * pair.left

@native
def scaled(pair):
    return inner(pair)

@native
def negated(pair):
    return -pair.left
"""
STEPS = """
import cached_helpers as helpers
from plantopt_kernels.search.native import native_step

@native_step
def step(pair):
    return helpers.scaled(pair) + 1

def loop_of(move):
    @native_step
    def loop(pair):
        return move(pair)
    return loop
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def release(tmp_path, monkeypatch, cache):
    """Loads the two modules afresh, with one edit to the helpers. It gives the steps and an argument."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(old="", new=""):
        for name, source in (("cached_helpers", HELPERS.replace(old, new)), ("cached_steps", STEPS)):
            (tmp_path / f"{name}.py").write_text(source)
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        steps = importlib.import_module("cached_steps")
        return steps, steps.helpers.Pair(left=10, right=7)

    return load


def answer_and_hits(steps, pair):
    return steps.step(pair), sum(steps.step.stats.cache_hits.values())


def test_an_edit_to_anything_that_a_step_reaches_is_compiled_and_old_keys_go(release, cache):
    assert answer_and_hits(*release()) == (21, 0)
    assert answer_and_hits(*release("FACTOR = 2", "# A comment.\nFACTOR = 2")) == (21, 1)
    assert answer_and_hits(*release("-pair.left", "pair.right")) == (21, 1)
    assert answer_and_hits(*release("FACTOR = 2", "FACTOR = 3")) == (31, 0)
    assert answer_and_hits(*release("FACTOR * pair", "FACTOR + pair")) == (13, 0)
    assert answer_and_hits(*release("left: int\n    right: int", "right: int\n    left: int")) == (21, 0)
    # The first release still runs beside the others, so it keeps its file.
    assert answer_and_hits(*release()) == (21, 1)
    assert answer_and_hits(*release("FACTOR = 2", "FACTOR = 4")) == (41, 0)
    assert len(list(cache.iterdir())) == 4
    assert answer_and_hits(*release()) == (21, 1)


def test_instances_of_one_closure_are_kept_apart(release):
    for hits in (0, 1):
        steps, pair = release()
        loops = [steps.loop_of(move) for move in (steps.helpers.scaled, steps.helpers.negated)]
        assert [loop(pair) for loop in loops] == [20, -10]
        assert [sum(loop.stats.cache_hits.values()) for loop in loops] == [hits, hits]


@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data[:999] + b"?" + data[999:]])
def test_a_damaged_step_is_compiled_and_stored_again(release, cache, caplog, damage):
    answer_and_hits(*release())
    for path in cache.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert answer_and_hits(*release()) == (21, 0)
    assert "is damaged" in caplog.text
    assert answer_and_hits(*release()) == (21, 1)


def test_a_step_runs_where_nothing_can_be_stored(release, cache, caplog):
    # Unlike a mode, a file in the folder's place also stops root.
    cache.touch()
    assert answer_and_hits(*release()) == (21, 0)
    assert "will not be kept" in caplog.text


def test_no_kernel_registers_code_that_a_fingerprint_cannot_see():
    sources = Path(cache_folder.__file__).parents[1].rglob("*.py")
    assert [path.name for path in sources if "@overload(" in path.read_text() or "@intrinsic" in path.read_text()] == []


def test_a_damaged_jax_kernel_is_stored_again(tmp_path):
    script = """
import sys, pathlib, jax, numpy
from plantopt_kernels.device.hardware import open_hardware
folder, hits = pathlib.Path(sys.argv[1]), []
open_hardware(1, "cpu", folder)
jax.monitoring.register_event_listener(lambda event, **_: event.endswith("cache_hits") and hits.append(event))
def run():
    jax.clear_caches()
    print(int(jax.jit(lambda x: x + x)(numpy.int32(4))), len(hits))
run()
for entry in folder.iterdir():
    entry.write_bytes(entry.read_bytes()[:100])
run()
run()
"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["8 0", "8 0", "8 1"]
    assert "is damaged" in done.stderr


def test_a_new_images_entries_join_an_old_cache_and_unused_ones_go(tmp_path):
    for path in ("image/numba/new.step", "cache/numba/old.step", "cache/numba/other.txt"):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).touch()
        os.utime(tmp_path / path, (0, 0))
    cache_folder.seed(tmp_path / "cache", tmp_path / "image")
    cache_folder.prune_unused(tmp_path / "cache/numba", "*.step")
    assert sorted(path.name for path in (tmp_path / "cache/numba").iterdir()) == ["new.step", "other.txt"]
