"""Serves terminado on a free port of loopback, with a shell for each socket, and prints the port."""

import asyncio
import logging

from terminado import TermSocket, UniqueTermManager
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, RequestHandler


class BlankPage(RequestHandler):
    def get(self) -> None:
        self.write("<!doctype html><body></body>")


async def main() -> None:
    manager = UniqueTermManager(shell_command=["bash", "-l"])
    sockets = bind_sockets(0, "127.0.0.1")
    HTTPServer(Application([("/", BlankPage), ("/socket", TermSocket, {"term_manager": manager})])).add_sockets(sockets)
    print(sockets[0].getsockname()[1], flush=True)
    await asyncio.Event().wait()


logging.getLogger("tornado.access").disabled = True
asyncio.run(main())
