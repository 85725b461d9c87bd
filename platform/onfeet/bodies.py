"""The bodies of requests that there is no room for. Each is heard out, so that its sender gets an answer."""

import io
from contextlib import suppress
from typing import Any

from django.http import HttpRequest, HttpResponse
from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from onfeet.middleware import View


class _LostBody(io.BytesIO):
    """Stands in for a body that waitress could not keep."""

    def __init__(self, error: OSError) -> None:
        self.error = OSError(error.errno, error.strerror)  # Its traceback would keep the file open.


class _Buffer(OverflowableBuffer):
    lost: _LostBody | None = None

    def append(self, piece: bytes) -> None:
        if self.lost:
            return
        try:
            super().append(piece)
        except OSError as error:
            self.lost = _LostBody(error)
            with suppress(OSError):
                self.close()
            self.buf = None

    def getfile(self) -> Any:
        return self.lost or super().getfile()


class _Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = _Buffer(self.adj.inbuf_overflow)


class Channel(HTTPChannel):
    """A connection to waitress, whose own hangs up when it cannot write a body to a temporary file."""

    parser_class = _Parser


def refuse_lost_bodies(get_response: View) -> View:
    """Middleware that raises the error which `Channel` met, before anything takes the body for empty."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if isinstance(body := request.META.get("wsgi.input"), _LostBody):
            raise body.error
        return get_response(request)

    return middleware


def discard(request: HttpRequest) -> None:
    """Give back the room that a body has taken, and read the rest of it, which gunicorn would not."""
    for handler in request.upload_handlers:
        with suppress(OSError):
            handler.upload_interrupted()
    with suppress(OSError, ValueError):
        while request.read(2**16):
            pass
