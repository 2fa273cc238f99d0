"""What the networks see of each beat: its own traits, then how it differs from the normal."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Indexes
from .groups import Groups, means_by
from .outline import (
    OUTLINE,
    T_FIRST,
    T_LENGTH,
    Features,
    likeness,
    onset_misfit,
    outline,
    p_waves,
    pooled,
)
from .shapes import TINY, WAVE_FS, complexes_of, energies, levelled, noise_of
from .templates import unlikeness
from .timing import filled, moved, neighbours_mean, neighbours_means, own_timing, spells, stretches

CODES = "NSVFQ"
"""The classes that the networks tell apart. Q is mostly noise taken for a beat."""
N, S, V, F, Q = range(len(CODES))
COMPARED_GROUPS = 24
COHORT_STEP = 0.12
"""A cohort is the beats of one group that come about as early: its mean P wave has no noise."""


@dataclass(frozen=True, eq=False)
class Traits:
    """What does not depend on any beat's class."""

    groups: Groups
    features: Features
    is_timed: Flags
    """Whether the interval before a beat is known."""
    outlines: Floats
    p_waves: Floats
    p_weights: Floats
    t_waves: Floats
    cohorts: Indexes
    apart: Floats
    """How far each group lies from each of the largest."""


def traits_of(groups: Groups, is_timed: Flags, is_paced: Flags) -> Traits:
    rr_s = filled(np.where(is_timed, np.diff(groups.centres, prepend=np.nan) / WAVE_FS, np.nan))
    numbers, weights, count = groups.numbers, groups.weights, len(rr_s)
    features = own_timing(np.log(rr_s))
    outlines, p = outline(groups.waves, weights), p_waves(groups, rr_s)
    energy = energies(groups.complexes)
    p_weights = 1 / (noise_of(p) + 1e-3 * np.median(energy, axis=0) + TINY)
    p_weights *= np.minimum(weights * energy, 1)  # nothing for a dead lead
    means = complexes_of(groups.mean_waves)
    apart = _apart(means, groups.mean_weights)
    steps = np.round(np.clip(features["on long"], -1.2, 0.2) / COHORT_STEP).astype(np.int64)
    _, cohorts = np.unique(numbers * 100 + steps, return_inverse=True)

    is_next_timed = np.append(is_timed[1:], False)
    features |= {"timed": is_timed, "next timed": is_next_timed, "paced": is_paced}
    features |= {
        "beats": np.full(count, np.log(min(count, 300))),
        "leads": np.full(count, min(weights.shape[1], 2)),
        "paced share": np.full(count, np.sqrt(is_paced.mean())),
        "clean": np.log(pooled(energy * weights) + 0.1),
        "noise": pooled(groups.noise * weights),
        "p clean": np.log(pooled(energies(p) * p_weights) + 0.1),
        "p share": np.log(pooled(energies(p) * weights) / pooled(energy * weights + TINY) + 1e-3),
        "group count": np.log(np.minimum(groups.counts, 30))[numbers],
        "group share": np.log(groups.counts / count)[numbers],
        "kin share": np.log(_kin(apart, groups.counts) / count + 1e-3)[numbers],
        "own group": np.log(unlikeness(groups.complexes, weights, means, numbers) + 0.01),
    }
    for name, steps_on in ("last", -1), ("next", 1), ("second last", -2):
        others = np.clip(np.arange(count) + steps_on, 0, count - 1)
        distances = unlikeness(groups.complexes, weights, groups.complexes, others)
        features[f"{name} shape"] = np.log(distances + 0.02)

    group_outlines = outline(groups.mean_waves, groups.mean_weights)
    is_large = groups.counts >= 0.1 * groups.counts[0]
    for at, name in enumerate(OUTLINE[1:], 1):
        features[name], features[f"group {name}"] = outlines[:, at], group_outlines[numbers, at]
    for name in ("slowness", "core", "width"):
        values = group_outlines[:, OUTLINE.index(name)]
        features[f"{name} over least"] = (values - values[is_large].min())[numbers]

    bends = _bends(means)
    # The sharpest of the common shapes is the likeliest to be conducted.
    sharpness = np.log(pooled(energies(bends) * np.median(weights, axis=0)) + TINY)
    sharpest = np.where(is_large, sharpness, -np.inf).argmax()
    sharpest_bends = bends[np.full(len(bends), sharpest)]
    features |= _spread(
        likeness("sharpest", bends, sharpest_bends, groups.mean_weights, 4), numbers
    )

    # A P wave that belongs to the complex is the same in the other beats of its group.
    sizes = groups.counts[numbers, None, None].astype(np.float32)
    others_p = (groups.means(p)[numbers] * sizes - p) / np.maximum(sizes - 1, 1)
    features["p angle in group"] = likeness("p", p, others_p, p_weights)["p angle"]
    for name in ("early", "pause", "on last", "next on", "p angle in group", "last shape"):
        features[f"group {name}"] = groups.means(features[name])[numbers]
    features["group rr spread"] = np.sqrt(
        groups.means((features["early"] - features["group early"]) ** 2)
    )[numbers]

    t = levelled(groups.waves, T_FIRST, T_LENGTH)
    traits = Traits(groups, features, is_timed, outlines, p, p_weights, t, cohorts, apart)
    features |= _on_late_p("", traits, np.exp(features["kin share"]))
    return traits


def relative_features(traits: Traits, chances: Floats) -> Features:
    """Return how each beat differs from those that have so far been taken for normal."""
    # Squared, so that doubtful beats have little say in what is normal.
    normal, conducted = chances[:, N] ** 2, (chances[:, N] + chances[:, S]) ** 3
    return (
        _on_normal_timing(traits, normal, conducted)
        | _on_normal_shape(traits, conducted)
        | _on_normal_p(traits, normal, chances[:, S] ** 2)
        | _on_late_p("conducted ", traits, conducted * moved(conducted, -1))
        | _company(traits, chances, conducted)
    )


def _on_normal_timing(traits: Traits, normal: Floats, conducted: Floats) -> Features:
    rr, usual = traits.features["rr"], traits.features["usual"]
    both = normal * moved(normal, -1) * traits.is_timed
    # Through a long bigeminy the mean of each pair slowly takes the place of normal intervals.
    both *= 1 - np.minimum(traits.features["paroxysm"], 0.95)
    weights = both + 0.01
    intervals = (both * rr + 0.01 * usual) / weights
    before, after = neighbours_means(intervals, weights, 1.5)
    near, far = (before + after) / 2, neighbours_mean(intervals, weights, 30)
    uneven = neighbours_mean(np.abs(traits.features["on last"]), both * moved(both, -1), 12) + 0.01
    is_atrial = conducted * moved(conducted, -1) > 0.3
    atrial = rr[np.maximum.accumulate(np.where(is_atrial, np.arange(len(rr)), is_atrial.argmax()))]
    pair = traits.features["pair"] + usual - near
    return {
        "on normal before": rr - before,
        "on normal after": rr - after,
        "on normal far": rr - far,
        "next on normal": moved(rr, 1) - near,
        "last on normal": moved(rr, -1) - near,
        "pair on normal": pair,
        "group pair on normal": traits.groups.means(pair)[traits.groups.numbers],
        "uncompensated": np.log(np.abs(pair) + 0.01),
        "two on normal": np.abs(np.logaddexp(rr, moved(rr, -1)) - near),
        "normal uneven": np.log(uneven),
        "surprise": np.arcsinh((rr - before) / uneven),
        "next surprise": np.arcsinh(traits.features["next on"] / uneven),
        "group on normal": traits.groups.means(rr - near)[traits.groups.numbers],
    } | stretches("atrial ", np.where(conducted > 0.5, atrial, rr))


def _on_normal_shape(traits: Traits, conducted: Floats) -> Features:
    groups, numbers = traits.groups, traits.groups.numbers
    normal = neighbours_mean(groups.complexes, conducted, 10)
    normal_t = neighbours_mean(traits.t_waves, conducted, 10)
    features = likeness("qrs", groups.complexes, normal, groups.weights, 2)
    features |= likeness("t", traits.t_waves, normal_t, groups.weights)
    features |= _beyond_usual(features, ("qrs apart", "qrs most", "t apart"), conducted)
    features["group qrs beyond"] = groups.means(features["qrs apart beyond"])[numbers]
    for name, own, other, reach in (
        ("group qrs", groups.complexes, normal, 4),
        ("group t", traits.t_waves, normal_t, 0),
    ):
        found = likeness(name, groups.means(own), groups.means(other), groups.mean_weights, reach)
        features |= _spread(found, numbers)
    # An aberrant beat begins as a normal one does.
    slopes, normal_slopes = (np.diff(groups.means(each)) for each in (groups.complexes, normal))
    features["group onset"] = onset_misfit(slopes, normal_slopes, groups.mean_weights)[numbers]
    # In a tachycardia T waves crowd the complex, but they leave its sharp bends alone.
    bends, normal_bends = _bends(groups.complexes), _bends(normal)
    found = likeness("bends", bends, normal_bends, groups.weights, 2)
    features |= {name: found[name] for name in ("bends angle", "bends size")}
    bends, normal_bends = groups.means(bends), groups.means(normal_bends)
    features |= _spread(
        likeness("group bends", bends, normal_bends, groups.mean_weights, 4), numbers
    )
    changes = traits.outlines - neighbours_mean(traits.outlines, conducted, 10)
    group_changes = groups.means(changes)[numbers]
    for at, name in enumerate(OUTLINE):
        features[f"{name} change"] = changes[:, at]
        features[f"group {name} change"] = group_changes[:, at]
    return features


def _on_normal_p(traits: Traits, normal: Floats, atrial: Floats) -> Features:
    p, weights, groups = traits.p_waves, traits.p_weights, traits.groups
    sinus = neighbours_mean(p, normal, 15)
    features = likeness("p", p, sinus, weights)
    features |= _beyond_usual(features, ("p angle", "p most"), normal)
    features["p beyond near"] = neighbours_mean(features["p most beyond"], np.ones(len(p)), 1.5)
    ectopic = likeness("p", p, neighbours_mean(p, atrial, 15), weights)
    features["p nearer ectopic"] = features["p apart"] - ectopic["p apart"]
    for name, numbers, reach in ("cohort p", traits.cohorts, 0), ("group p", groups.numbers, 5):
        own, other, leads = (means_by(numbers, each) for each in (p, sinus, weights))
        features |= _spread(likeness(name, own, other, leads, reach), numbers)
    return features


def _on_late_p(name: str, traits: Traits, weights: Floats) -> Features:
    """Compare with the P wave after long intervals: the sinus node's, even if it is rare."""
    lateness = np.exp(4 * np.minimum(traits.features["on long"], 0.1))
    late = means_by(traits.cohorts, neighbours_mean(traits.p_waves, weights * lateness, 20))
    own, leads = (means_by(traits.cohorts, each) for each in (traits.p_waves, traits.p_weights))
    return _spread(likeness(f"{name}late p", own, late, leads), traits.cohorts)


def _company(traits: Traits, chances: Floats, conducted: Floats) -> Features:
    """Return the classes of the beats around each, and of those that look like it."""
    groups, numbers, features = traits.groups, traits.groups.numbers, {}
    near = neighbours_mean(chances, np.ones(len(chances)), 10)
    sums = groups.means(chances) * groups.counts[:, None]
    sizes = groups.counts[numbers, None]
    in_group = (sums[numbers] - chances + 0.1) / (sizes - 0.5)
    kin = (_kin(traits.apart, sums) + 0.1) / (_kin(traits.apart, groups.counts)[:, None] + 0.5)
    for at in (S, V, F, Q):
        features[f"group {CODES[at]}"] = np.sqrt(np.maximum(in_group[:, at], 0))
        features[f"kin {CODES[at]}"] = np.sqrt(kin[numbers, at])
        features[f"near {CODES[at]}"] = np.sqrt(np.maximum(near[:, at], 0))
    for name, members in ("spell", spells(traits.features["rr"])), ("cohort", traits.cohorts):
        counts = np.bincount(members)
        others = (means_by(members, chances) * counts[:, None])[members] - chances
        features[f"{name} length"] = np.log(np.minimum(counts, 100))[members]
        for at in (S, V):
            share = np.maximum(others[:, at], 0) / (counts[members] - 0.7)
            features[f"{name} {CODES[at]}"] = np.sqrt(share)
    for at in (S, V, Q):
        for steps in (-2, -1, 1, 2):
            padded = np.pad(chances[:, at], 2)
            features[f"{CODES[at]} at {steps}"] = padded[2 + steps : len(padded) - 2 + steps]
    compared = traits.apart.shape[1]
    for name, shares in ("conducted", groups.means(conducted)), ("V", groups.means(chances[:, V])):
        is_such = ((shares > 0.5) & (groups.counts > 2))[:compared]
        is_other = np.arange(len(shares))[:, None] != np.arange(compared)
        nearest = np.where(is_such & is_other, traits.apart, 2).min(axis=1)
        features[f"nearest {name}"] = np.log(nearest + 0.02)[numbers]
    return features


def _beyond_usual(features: Features, names: tuple[str, ...], weights: Floats) -> Features:
    """Return measures less what noise makes of them in the normal beats around."""
    return {
        f"{name} beyond": features[name] - neighbours_mean(features[name], weights, 5)
        for name in names
    }


def _bends(complexes: Floats) -> Floats:
    return 2 * complexes[:, :, 2:-2] - complexes[:, :, :-4] - complexes[:, :, 4:]


def _spread(features: Features, numbers: Indexes) -> Features:
    """Give each beat the chief measures of its group or cohort."""
    return {
        name: values[numbers]
        for name, values in features.items()
        if not name.endswith(("most", "least"))
    }


def _apart(means: Floats, weights: Floats) -> Floats:
    columns = [
        unlikeness(means, weights, means, np.full(len(means), other))
        for other in range(min(len(means), COMPARED_GROUPS))
    ]
    return np.stack(columns, axis=1)


def _kin(apart: Floats, values: Floats | Indexes) -> Floats:
    """Return for each group the sum of the values of those that look like it."""
    return np.asarray(np.exp(-apart / 0.15) @ values[: apart.shape[1]])
