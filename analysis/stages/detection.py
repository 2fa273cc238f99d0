"""The stage that finds the beats in the signal."""

from ...algorithms.beats.multi_lead import detect_in_leads
from ...algorithms.beats.rhythm import early_or_wide
from ..beats import Beats
from .stage import Stage, StageJob, StageOutput


def _run(job: StageJob) -> StageOutput:
    def examine(start_s: float, stop_s: float) -> Beats:
        windows = [lead(start_s, stop_s) for lead in job.leads[:2]]
        found, borrowed_s = detect_in_leads(job.leads, start_s, stop_s, windows)
        capture = windows[0].capture(found.times_s)
        return Beats(
            times_s=found.times_s,
            qrs_ms=found.qrs_ms,
            is_ectopic=early_or_wide(found.times_s, found.qrs_ms),
            spike_ms=capture.spike_ms,
            no_capture_s=capture.no_capture_s,
            unreadable_s=found.unreadable_s,
            borrowed_s=borrowed_s,
        )

    return job.in_chunks(examine)


DETECTION = Stage(
    "detection",
    reads=(),
    writes=(
        "times_s",
        "qrs_ms",
        "is_ectopic",
        "unreadable_s",
        "borrowed_s",
        "spike_ms",
        "no_capture_s",
    ),
    run=_run,
)
