"""Listening for clients."""

import asyncio
import contextlib
import errno
import os
from collections.abc import AsyncIterator

from jointpianist.errors import JpdError
from jpd.core.sockets import check_free
from jpd.mqtt.embedded.connection import Connection
from jpd.mqtt.embedded.packets import Reason
from jpd.mqtt.embedded.router import Router

_BACKLOG = 1024  # scripts that start many clients at once


@contextlib.asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[None]:
    router, connections = Router(), set[Connection]()
    try:
        check_free(port)
        server = await asyncio.get_running_loop().create_server(
            lambda: Connection(router, connections), "127.0.0.1", port, backlog=_BACKLOG
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise JpdError(
                f"port {port} is in use: if that is an MQTT broker, use it with --broker mqtt://127.0.0.1:{port}; "
                "or choose another port with --broker embedded:PORT"
            ) from None
        cause = os.strerror(error.errno) if error.errno else error
        raise JpdError(f"cannot start a broker on port {port}: {cause}") from None
    try:
        yield
    finally:
        server.close()
        for connection in list(connections):
            connection.hang_up(Reason.SHUTTING_DOWN)
        router.close()
