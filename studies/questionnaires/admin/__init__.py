from studies.questionnaires.editing import routes as editing
from studies.questionnaires.filling import routes

__all__ = ["editing", "routes"]
