"""This computer's addresses, and finding out that a port is taken where binding it would not tell."""

import errno
import ipaddress
import os
import socket

_THIS_COMPUTER = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_ANSWER_SECONDS = 0.2  # Windows takes two seconds to admit that nothing listens


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.removesuffix(".") == "localhost"


def is_listening(host: str, port: int) -> bool:
    """`host` is an address of this computer."""
    try:
        socket.create_connection((_THIS_COMPUTER.get(host, host), port), _ANSWER_SECONDS).close()
    except (OSError, UnicodeError):
        return False
    return True


def check_free(port: int) -> None:
    """macOS and Windows let 127.0.0.1 be bound over a server on every address, whose local clients it then takes."""
    if port and is_listening("127.0.0.1", port):
        raise OSError(errno.EADDRINUSE, os.strerror(errno.EADDRINUSE))
