"""The compiled binding, once it is known to read the plans that this package writes."""

from . import _core, algebra_plan, convex_plan, guidance_plan, mission_plan
from ._core import (
    Convex,
    FoundFault,
    Guide,
    Memory,
    Qcp,
    Seco,
    Sparse,
    Verdict,
    avx2,
    batch_width,
    lay_out_panels,
    lay_out_system,
)
from .plans import fingerprint

__all__ = [
    "Convex",
    "FoundFault",
    "Guide",
    "Memory",
    "Qcp",
    "Seco",
    "Sparse",
    "Verdict",
    "avx2",
    "batch_width",
    "lay_out_panels",
    "lay_out_system",
]

_SCHEMAS = (algebra_plan, convex_plan, mission_plan, guidance_plan)

if list(getattr(_core, "schemas", [])) != [fingerprint(schema) for schema in _SCHEMAS]:
    raise ImportError(
        "the compiled kernel of scptraj was built for another schema of its plans. "
        "Run `python -m scptraj.kernel.generate`, and install the package again"
    )
