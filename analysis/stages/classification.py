"""The stages that sort beats into templates, and give detected beats their classes."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...algorithms.arrays import Floats, Indexes
from ...algorithms.beats.workers import MARGIN_S, in_order
from ...algorithms.classification.classifier import CODES, class_chances
from ...algorithms.classification.groups import Groups, grouped
from ...algorithms.classification.shapes import shapes_of
from ...algorithms.classification.templates import Templates, drafted, merged, unlikeness
from ..beats import Beats, pieces
from ..classes import BEAT_CLASSES, ECTOPIC_LABELS, has_label
from ..growing import GrowingBeats
from .stage import Stage, StageJob, StageOutput

BLOCK_S = 1800
"""Beats are judged among those of one block: enough to know the rare shapes, and the posture."""
SHORTEST_BLOCK_S = 600
MOST_LEADS = 3
FEWEST_TEMPLATES, MOST_TEMPLATES, TEMPLATES_A_DOUBLING = 20, 60, 5
"""The room for templates: in one block, at most, and how it grows with the recording."""


@dataclass(frozen=True, eq=False)
class _Block:
    """The beats of a block and its margins, before they join the recording's templates."""

    groups: Groups
    own: slice
    classes: Indexes
    doubts: Floats
    leanings: Floats


def _blocks(done_s: float, duration_s: float) -> list[tuple[float, float]]:
    """Return the blocks that new signal from `done_s` on has a say in."""
    count = max(int((duration_s - SHORTEST_BLOCK_S) // BLOCK_S), 0) + 1
    edges_s = [*range(0, count * BLOCK_S, BLOCK_S), duration_s]
    # A short end counts to the block before it, until it has grown into one of its own.
    first = max(int((done_s - SHORTEST_BLOCK_S) // BLOCK_S), 0)
    return [(edges_s[index], edges_s[index + 1]) for index in range(first, count)]


def _examine(job: StageJob, block: tuple[float, float]) -> _Block | None:
    given, (start_s, stop_s) = job.given, block
    own, part = given.between(start_s, stop_s), given.between(start_s - MARGIN_S, stop_s + MARGIN_S)
    if own.start == own.stop:
        return None
    times_s, own = given.times_s[part], slice(own.start - part.start, own.stop - part.start)
    leads = job.leads
    # Spread over the rest, because neighbours among twelve leads show much the same.
    chosen = np.linspace(0, len(leads) - 1, min(len(leads), MOST_LEADS)).round().astype(int)
    from_s, to_s = max(times_s[0] - 2, 0), min(times_s[-1] + 2, job.duration_s)
    windows = [leads[index](from_s, to_s) for index in chosen]
    groups = grouped(shapes_of(windows, times_s))
    if given.from_labels:
        nothing = np.zeros(own.stop - own.start, np.float32)
        return _Block(groups, own, nothing.astype(np.int64), nothing, nothing)
    chances = class_chances(groups, given.rr_s[part])[own]
    leanings = chances[:, CODES.index("V")]
    return _Block(groups, own, chances.argmax(axis=1), 1 - chances.max(axis=1), leanings)


def _run(job: StageJob) -> StageOutput:
    blocks = _blocks(job.kept.beats.done_s, job.duration_s)
    kept = job.kept.beats.rows(job.kept.beats.between(0, blocks[0][0]))
    joined = GrowingBeats(job.stage.writes, len(job.given))
    joined.add(kept)
    templates, homes = _resumed(job, kept)
    done_s = blocks[0][0]

    def wait() -> None:
        job.progress(done_s / job.duration_s)

    with closing(in_order(partial(_examine, job), blocks, wait)) as results:
        for (start_s, done_s), block in zip(blocks, results, strict=True):
            if block is not None:
                groups, own = block.groups, block.own
                new, numbers = drafted(groups, own, block.classes, block.doubts, block.leanings)
                old_count = len(templates.counts)
                weights = np.median(groups.weights[own], axis=0)
                templates, moves = merged(templates, new, weights, _room(done_s))
                numbers = moves[old_count:][numbers]
                found = Beats(
                    times_s=job.given.times_s[job.given.between(start_s, done_s)],
                    templates=(len(homes) + numbers).astype(np.int32),
                    unlikeness=unlikeness(
                        groups.complexes[own], groups.weights[own], templates.complexes, numbers
                    ),
                )
                homes = np.append(moves[homes], np.arange(len(templates.counts)))
                if not job.given.from_labels:
                    labels = np.array(list(CODES))[block.classes]
                    found = replace(
                        found, labels=labels, is_ectopic=has_label(labels, ECTOPIC_LABELS)
                    )
                joined.add(found)
            wait()
    beats = joined.table(job.given.times_s, job.duration_s)
    order = np.argsort(-templates.counts, kind="stable")
    homes = np.argsort(order)[homes]
    for part, _ in pieces(0, len(beats)):
        beats.templates[part] = homes[beats.templates[part]]
    return StageOutput(beats, vars(templates.rows(order)))


def _resumed(job: StageJob, kept: Beats) -> tuple[Templates, Indexes]:
    """Return the templates of the kept beats, and which of them each of their numbers means.

    Templates go on being joined, so a beat's number is only looked up when all are in.
    """
    if not len(kept):
        return Templates.none(min(len(job.leads), MOST_LEADS)), np.empty(0, np.int64)
    earlier = Templates(**job.kept.state)
    counts = np.zeros_like(earlier.counts)
    for part, _ in pieces(0, len(kept)):
        counts += np.bincount(kept.templates[part], minlength=len(counts))
    homes = np.maximum(np.cumsum(counts > 0) - 1, 0)
    return replace(earlier, counts=counts).rows(np.flatnonzero(counts)), homes


def _room(done_s: float) -> int:
    doublings = math.log2(max(done_s / BLOCK_S, 1))
    return min(FEWEST_TEMPLATES + round(TEMPLATES_A_DOUBLING * doublings), MOST_TEMPLATES)


def _part_by_class(job: StageJob) -> StageOutput:
    """Apart from the shapes, so that a changed label reads no sample."""
    given = job.given
    templates = given.templates * np.int32(len(BEAT_CLASSES))
    for number, about in enumerate(BEAT_CLASSES.values()):
        templates[has_label(given.labels, about.codes)] += number
    return StageOutput(Beats(given.times_s, templates=templates, done_s=job.duration_s))


_CLASSES = Stage(
    "classes",
    reads=("times_s", "rr_s"),
    writes=("labels", "is_ectopic", "templates", "unlikeness"),
    run=_run,
    applies=lambda beats: not beats.from_labels,
)
_SHAPES = Stage(
    "shapes",
    reads=("times_s",),
    writes=("templates", "unlikeness"),
    run=_run,
    applies=lambda beats: beats.from_labels,
    cost=0.5,
)
_TEMPLATES = Stage(
    "templates",
    reads=("templates", "labels"),
    writes=("templates",),
    run=_part_by_class,
    applies=lambda beats: beats.from_labels,
    cost=0.01,
)
CLASS_STAGES = (_CLASSES, _SHAPES, _TEMPLATES)
