"""Fit the trees that review doubtful peaks, and score them on patients left out."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from holterview.algorithms.arrays import Flags, Floats, Indexes
from holterview.algorithms.beats.detector import SAME_BEAT_S, sequenced
from holterview.algorithms.beats.envelope import Slopes
from holterview.algorithms.beats.multi_lead import distances_s
from holterview.algorithms.beats.placement import on_peaks
from holterview.algorithms.beats.review import Review
from holterview.algorithms.beats.spans import holds, spans_of, united
from holterview.algorithms.trees import Trees

from .boosting import fit_trees, save_weights
from .labelled_signals import LabelledSignal, real_noise, signals_of

FOLDS = 3
ON_THE_BEAT_S = 0.1
PLAIN_ODDS, PLAIN_KEPT = 2.0, 0.25
"""Most doubtful peaks are plain enough, and a share of them will do."""
CREDIT = (
    "Fitted to the MIT-BIH Arrhythmia, Supraventricular Arrhythmia and Noise Stress Test "
    "Databases, the Long Term AF Database and CPSC 2021 (PhysioNet), with their own labels."
)


@dataclass(frozen=True, eq=False)
class Trial:
    """One lead of one recording, with the other beside it."""

    condition: str
    fold: int
    review: Review
    doubtful: Indexes
    rows: Floats
    alone_rows: Floats
    """Without the other lead."""
    placed_s: Floats
    """Of each peak."""
    true_s: Floats
    unscored_s: Floats

    def errors(self, beats: Indexes) -> Counter[str]:
        found_s = self.placed_s[beats][~holds(self.unscored_s, self.placed_s[beats])]
        missed = int(np.sum(distances_s(self.true_s, found_s) > SAME_BEAT_S))
        false = len(found_s) - len(self.true_s) + missed
        return Counter(beats=len(self.true_s), missed=missed, false=false)

    def examples(self, random: np.random.Generator) -> tuple[Floats, Flags, Floats]:
        at_s = self.placed_s[self.doubtful]
        off_s = distances_s(at_s, self.true_s)
        is_true = off_s < ON_THE_BEAT_S
        was_beat = np.isin(self.doubtful, self.review.beats)
        is_used = (is_true | (off_s > SAME_BEAT_S)) & ~holds(self.unscored_s, at_s)
        odds = self.review.evidence.odds[self.doubtful]
        is_plain = (is_true == was_beat) & (np.abs(odds) > PLAIN_ODDS)
        is_used &= ~is_plain | (random.random(len(at_s)) < PLAIN_KEPT)
        rows = np.where(random.random((len(at_s), 1)) < 0.3, self.alone_rows, self.rows)
        weights = np.where(is_plain, 1 / PLAIN_KEPT, 1.0) * (
            0.3 if "noise" in self.condition else 1
        )
        return rows[is_used], is_true[is_used], weights[is_used]


def trials_of(
    signal: LabelledSignal, database: str, fold: int, random: np.random.Generator
) -> Iterator[Trial]:
    fs, true_s = signal.fs, signal.beats_s
    unscored_s = united(signal.flutter_s, spans_of(0, max(true_s[0] - 0.2, 0)))
    true_s = true_s[~holds(unscored_s, true_s)]
    clean = signal.leads.astype(np.float64)
    noisy = clean[:, : round(900 * fs)].copy()
    for x in noisy:
        swing = np.median(np.ptp(x[: len(x) // 512 * 512].reshape(-1, 512), axis=1))
        for name in ("em", "ma"):
            bursts = random.random(200) * (random.random(200) < 0.3)
            share = np.interp(np.linspace(0, 199, len(x)), np.arange(200), bursts)
            x += 0.22 * swing * share * real_noise(name, len(x), fs, random)
    for condition, (x, other) in (
        (database, clean),
        (f"{database}, second lead", clean[::-1]),
        (f"{database}, in noise", noisy),
    ):
        if review := sequenced(x, fs):
            doubtful = review.doubtful()
            rows = (review.features(doubtful, each) for each in (Slopes.of(other, fs), None))
            samples = review.peaks.at * review.envelopes.step
            for chosen in (doubtful, review.beats):
                samples[chosen] = on_peaks(x, fs, review.peaks.at[chosen] * review.envelopes.step)
            with_other, alone = (each.astype(np.float32) for each in rows)
            own_s = true_s[true_s < len(x) / fs]
            yield Trial(
                condition,
                fold,
                review,
                doubtful,
                with_other,
                alone,
                samples / fs,
                own_s,
                unscored_s,
            )


def fitted(trials: list[Trial]) -> Trees:
    random = np.random.default_rng(0)
    rows, truth, weights = map(
        np.concatenate, zip(*(trial.examples(random) for trial in trials), strict=True)
    )
    options = {"learning_rate": 0.15, "feature_fraction": 0.4, "lambda_l2": 10, "max_bin": 63}
    return fit_trees(rows, truth, weights, rounds=120, depth=5, min_data_in_leaf=30, **options)


def main() -> None:
    random = np.random.default_rng(0)
    trials = [
        trial
        for database in ("mitdb", "svdb", "af")
        for index, signal in enumerate(signals_of(database))
        # Two of the records in af/ are of one patient.
        for trial in trials_of(signal, database, index % FOLDS if database != "af" else 0, random)
    ]
    totals: dict[tuple[str, str], Counter[str]] = {}
    for fold in range(FOLDS):
        trees = fitted([trial for trial in trials if trial.fold != fold])
        for trial in (trial for trial in trials if trial.fold == fold):
            results = {"unreviewed": trial.review.beats}
            for way, rows in (("one lead", trial.alone_rows), ("two leads", trial.rows)):
                results[way] = trial.review.decided(trial.doubtful, trees.scores(rows)[:, 0])
            for way, beats in results.items():
                totals.setdefault((trial.condition, way), Counter()).update(trial.errors(beats))
    for (condition, way), total in totals.items():
        print(f"{condition}, {way}: {total['missed']} missed, {total['false']} false", end=" ")
        print(f"of {total['beats']:,}")
    save_weights("beat_review", fitted(trials).arrays("review"), CREDIT)


if __name__ == "__main__":
    main()
