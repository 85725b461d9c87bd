"""What is stored about imports."""

from studies.imports.models._imports import Import

__all__ = ["Import"]
