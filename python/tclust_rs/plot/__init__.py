"""Plots of fits and selections. Each draws on ``ax`` or ``fig``, or on a new one, and returns it."""

from .._extras import require

require("matplotlib", "plot")

from ._clusters import clusters, pairs, solutions  # noqa: E402
from ._diagnostics import affinity, discriminant_factors, starts  # noqa: E402
from ._selection import curves, p_values  # noqa: E402

__all__ = ["affinity", "clusters", "curves", "discriminant_factors", "p_values", "pairs", "solutions", "starts"]
