"""Fit the networks that name beats."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from holterview.algorithms.arrays import Flags, Floats

from .labelled_ecg import LabelledEcg, labelled_recordings, with_bursts, with_postures
from .spliced_rhythms import RHYTHMS, Donor, spliced

RHYTHMS_A_PATIENT = 6


def _copies(recordings: list[LabelledEcg]) -> Iterator[tuple[str, LabelledEcg, Floats, Flags]]:
    """Yield each recording and its altered copies, with their beats as `detected` gives them."""
    donors = [Donor.of(ecg) for ecg in recordings]
    for number, (ecg, donor) in enumerate(zip(recordings, donors, strict=True)):
        random = np.random.default_rng(number)
        yield "original", ecg, *ecg.detected()
        lead = int(random.random() < 0.3)
        single = replace(ecg, leads=ecg.leads[lead : lead + 1])
        for kind, copy in (
            ("single", with_bursts(single, random) if number % 3 == 0 else single),
            ("bursts", with_bursts(ecg, random)),
            ("postures", with_postures(ecg, random)),
        ):
            copy = copy.slowed(round(random.uniform(0.85, 1.15), 2))
            yield kind, copy, *copy.detected()
        for length_s in (10, 10, 10, 10, 30, 60):
            start_s = random.uniform(0, ecg.duration_s - length_s)
            copy = (single if length_s < 60 else ecg).excerpt(start_s, start_s + length_s)
            yield "short", copy, *copy.detected()
        others = [
            other
            for other, its in zip(donors, recordings, strict=True)
            if other and other is not donor and its.fold == ecg.fold
        ]
        for turn in range(RHYTHMS_A_PATIENT if donor else 0):
            assert donor
            rhythm = RHYTHMS[(RHYTHMS_A_PATIENT * number + turn) % len(RHYTHMS)]
            copy = spliced(ecg, rhythm(random), donor, others, random)
            yield rhythm.__name__, copy, copy.times_s, np.arange(len(copy.times_s)) > 0
