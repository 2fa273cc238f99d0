"""Arrays in, arrays out: subsampling, fidelity, beats, filters and compression."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_names

if TYPE_CHECKING:
    from .atrial.fibrillation import detect_af
    from .beats import detect_beats, qrs_bounds
    from .compression import compress, decompress
    from .subsampling import Subsampler, subsample

__all__ = [
    "Subsampler",
    "compress",
    "decompress",
    "detect_af",
    "detect_beats",
    "qrs_bounds",
    "subsample",
]

_HOMES = {
    "Subsampler": "subsampling",
    "compress": "compression",
    "decompress": "compression",
    "detect_af": "atrial.fibrillation",
    "detect_beats": "beats",
    "qrs_bounds": "beats",
    "subsample": "subsampling",
}
__getattr__ = lazy_names(__name__, _HOMES)
