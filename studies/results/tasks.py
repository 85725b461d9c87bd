from studies.jobs.models import Job
from studies.jobs.services import handles
from studies.results.erasure import services as erasure


@handles(erasure.FINISH, despite_lock=True)
def finish_erasure(job: Job) -> None:
    erasure.finish()
