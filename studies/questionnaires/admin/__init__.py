from studies.questionnaires.filling import routes

__all__ = ["routes"]
