"""Every form that a model can have. Import it under TYPE_CHECKING, as tables need NumPy."""

from __future__ import annotations

from fairstep.model.program import Program
from fairstep.model.relation import Relation
from fairstep.model.table import Table

Model = Program | Table | Relation
