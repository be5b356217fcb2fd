"""Reaching the broker, and saying what to do when it will not have us."""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import AsyncIterator
from typing import Any

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

from jointpianist.errors import JpdError
from jpd.core.config import Config

_BAD_PASSWORD, _NOT_AUTHORISED = 134, 135  # MQTT 5 reason codes, which paho gives for 3.1.1 too
_WRONG_NAME, _OUT_OF_DATE = (62, 64), (9, 10)  # OpenSSL's X509_V_ERR codes


class Client(aiomqtt.Client):
    """aiomqtt's, but it tells when the broker refuses a message: aiomqtt drops the reason code of the receipt."""

    def __init__(self, *address: Any, protocol: aiomqtt.ProtocolVersion, **options: Any) -> None:
        super().__init__(*address, protocol=protocol, **options)
        self.is_version_5 = protocol == aiomqtt.ProtocolVersion.V5
        self._receipts: dict[int, asyncio.Future[ReasonCode]] = {}

    async def deliver(self, topic: str, payload: str | bytes, seconds: float, *, retain: bool = False) -> bool:
        """Publish at QoS 1. False if the broker says that it refuses, which it cannot before MQTT 5."""
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        if sent.rc:
            raise aiomqtt.MqttCodeError(sent.rc, "Could not publish message")
        receipt = self._receipts[sent.mid] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(seconds):
                return not (await receipt).is_failure
        except TimeoutError:
            raise aiomqtt.MqttError("Operation timed out") from None
        finally:
            del self._receipts[sent.mid]

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Any) -> None:
        if (receipt := self._receipts.get(mid)) and not receipt.done():
            receipt.set_result(reason_code)
        super()._on_publish(client, userdata, mid, reason_code, properties)


@contextlib.asynccontextmanager
async def broker_client(config: Config, **options: Any) -> AsyncIterator[Client]:
    """A connection by MQTT 5, or by 3.1.1 where that fails. With mqtts it verifies the certificate and the name."""
    async with contextlib.AsyncExitStack() as stack:
        try:
            client = await stack.enter_async_context(_client(config, aiomqtt.ProtocolVersion.V5, options))
        except aiomqtt.MqttError as error:
            # An older broker says so, or just hangs up, which aiomqtt reports as a timeout.
            unreachable = isinstance(cause := error.__context__, OSError) and not _is_silence(cause)
            if unreachable or refusal(config, error):
                raise
            client = await stack.enter_async_context(_client(config, aiomqtt.ProtocolVersion.V311, options))
        yield client


def refusal(config: Config, error: aiomqtt.MqttError) -> str | None:
    """What to do about a failure to connect, if waiting will not cure it."""
    broker = config.broker_address
    where = f"the broker at {broker.host}:{broker.port}"
    if isinstance(error, aiomqtt.MqttCodeError) and error.rc in (_BAD_PASSWORD, _NOT_AUTHORISED):
        if broker.username is None:
            return f"{where} wants a user and password: use --broker mqtt://USER@{broker.host} and set JPD_PASSWORD"
        return f"{where} refused the password of {broker.username}: set the right one in JPD_PASSWORD or password_file"
    if isinstance(cause := error.__context__, ssl.SSLCertVerificationError):
        if cause.verify_code in _WRONG_NAME:
            advice = "use the host name that it was made for"
        elif cause.verify_code in _OUT_OF_DATE:
            advice = "renew it, or set this computer's clock"
        else:
            advice = "name the certificate of the authority that signed it in broker_ca"
        return f"the certificate of {where} is not trusted ({cause.verify_message.rstrip('.')}): {advice}"
    return None


def _is_silence(error: OSError) -> bool:
    """asyncio's timeout, as opposed to a socket's, comes of cancelling the wait."""
    return isinstance(error.__cause__, asyncio.CancelledError)


def _client(config: Config, protocol: aiomqtt.ProtocolVersion, options: dict[str, Any]) -> Client:
    broker = config.broker_address
    return Client(
        broker.host,
        broker.port,
        protocol=protocol,
        username=broker.username,
        password=config.password.get_secret_value() if config.password else None,
        tls_context=_tls(config) if broker.tls else None,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        **options,
    )


def _tls(config: Config) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=config.broker_ca)
    except OSError as error:
        cause = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise JpdError(f"{config.broker_ca}: {cause}") from None
    # From Python 3.13 on, an authority must state its key usage, and one made as mosquitto-tls(7) says does not.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
