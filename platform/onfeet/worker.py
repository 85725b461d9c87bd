"""The child that `serve` supervises: a real Celery worker, which ends when its parent does."""

import os
import sys
import threading
import warnings

from celery.exceptions import SecurityWarning

from onfeet.celery import app


def exit_with_parent() -> None:
    sys.stdin.buffer.read()  # The parent holds the pipe's other end, and the system closes it on any death.
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=exit_with_parent, daemon=True).start()
    warnings.simplefilter("ignore", SecurityWarning)  # As root, it advises an option that `serve` lacks.
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    app.start(["--quiet", "worker", "--pool=solo", "--loglevel=ERROR", *alone])
