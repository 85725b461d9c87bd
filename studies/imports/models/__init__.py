"""What is stored about imports."""

from studies.imports.models._columns import RememberedColumns
from studies.imports.models._imports import Import

__all__ = ["Import", "RememberedColumns"]
