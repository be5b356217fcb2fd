"""Reaching the broker, and being one when the user has none."""

import asyncio
import contextlib
import errno
import logging
import socket
import ssl
from collections.abc import AsyncIterator
from typing import Any

import aiomqtt

from jointpianist.errors import JpdError
from jpd.core.config import Config

_BAD_PASSWORD, _NOT_AUTHORISED = 134, 135  # MQTT 5 reason codes, which paho gives for 3.1.1 too


def broker_client(config: Config, **options: Any) -> aiomqtt.Client:
    """A client that has yet to connect. With mqtts it verifies the broker's certificate and name."""
    broker = config.broker_address
    try:
        tls = ssl.create_default_context(cafile=config.broker_ca) if broker.tls else None
    except OSError as error:
        cause = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise JpdError(f"{config.broker_ca}: {cause}") from None
    return aiomqtt.Client(
        broker.host,
        broker.port,
        username=broker.username,
        password=config.password.get_secret_value() if config.password else None,
        tls_context=tls,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        **options,
    )


def refusal(config: Config, error: aiomqtt.MqttError) -> str | None:
    """What to do about a failure to connect, if waiting will not cure it."""
    broker = config.broker_address
    where = f"the broker at {broker.host}:{broker.port}"
    if isinstance(error, aiomqtt.MqttCodeError) and error.rc in (_BAD_PASSWORD, _NOT_AUTHORISED):
        if broker.username is None:
            return f"{where} wants a user and password: use --broker mqtt://USER@{broker.host} and set JPD_PASSWORD"
        return f"{where} refused the password of {broker.username}: set the right one in JPD_PASSWORD or password_file"
    if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):
        return (
            f"the certificate of {where} is not trusted ({cause.verify_message.rstrip('.')}): use the host name that "
            "it was made for, and name a private authority's certificate in broker_ca"
        )
    return None


@contextlib.asynccontextmanager
async def embedded_broker(port: int) -> AsyncIterator[None]:
    """amqtt on loopback, open to anyone who can reach that."""
    from amqtt.broker import Broker  # slow to import, and `jpd send` has no use for it
    from amqtt.errors import BrokerError

    logging.getLogger("amqtt").setLevel(logging.CRITICAL)  # it logs a traceback for every client that hangs up
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    try:
        await broker.start()
    except BrokerError as error:
        if getattr(error.__cause__, "errno", None) == errno.EADDRINUSE:
            raise JpdError(
                f"port {port} is in use: if that is an MQTT broker, use it with --broker mqtt://127.0.0.1:{port}; "
                "or choose another port with --broker embedded:PORT"
            ) from None
        raise JpdError(f"cannot start a broker on port {port}: {error.__cause__ or error}") from None
    try:
        yield
    finally:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(2):
                await broker.shutdown()
