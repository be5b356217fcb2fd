"""systemd's notification protocol: one datagram for each piece of news."""

import asyncio
import contextlib
import os
import socket


def notify(news: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, contextlib.suppress(OSError):
            manager.setblocking(False)
            manager.sendto(news.encode(), "\0" + address[1:] if address.startswith("@") else address)


async def feed_watchdog() -> None:
    """From the event loop, so that a loop that has stopped turning gets the service restarted."""
    microseconds, watched = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID", str(os.getpid()))
    while microseconds.isdecimal() and int(microseconds) and watched == str(os.getpid()):
        notify("WATCHDOG=1")
        await asyncio.sleep(int(microseconds) / 3e6)
