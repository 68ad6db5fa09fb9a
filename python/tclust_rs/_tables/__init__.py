"""Reading users' files. The libraries are imported on first use, and text files need none of them."""

from typing import TYPE_CHECKING

from .._support.extras import Lazy

if TYPE_CHECKING:
    import polars as pl
else:
    pl = Lazy("polars", "tables")
pa, pc, pq = (Lazy(module, "tables") for module in ("pyarrow", "pyarrow.compute", "pyarrow.parquet"))

__all__ = ["pa", "pc", "pl", "pq"]
