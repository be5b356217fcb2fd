"""Who gets which message: the sessions, their wills, and what is retained."""

import asyncio
import time
from dataclasses import replace

from jpd.mqtt.embedded.packets import Reason
from jpd.mqtt.embedded.session import Delivery, Message, Session, Subscription
from jpd.mqtt.embedded.topics import matches

FOR_EVER = 0xFFFFFFFF  # seconds


class Router:
    def __init__(self) -> None:
        self._sessions: dict[str, Session] = {}
        self._retained: dict[str, Message] = {}

    def join(self, name: str, *, clean: bool) -> tuple[Session, bool]:
        """The client's session, and whether it is one from before."""
        if (earlier := self._sessions.get(name)) and earlier.line:
            earlier.line.hang_up(Reason.TAKEN_OVER)
        if earlier and clean:
            self._end(earlier)
        resumed = name in self._sessions
        session = self._sessions.setdefault(name, Session(name))
        _stop_timers(session)
        return session, resumed

    def leave(self, session: Session, kept_seconds: int, will_delay_seconds: int) -> None:
        session.line, later = None, asyncio.get_running_loop().call_later
        if not kept_seconds:
            return self._end(session)
        if kept_seconds != FOR_EVER:
            session.timers.append(later(kept_seconds, self._end, session))
        if will_delay_seconds:
            session.timers.append(later(will_delay_seconds, self._send_will, session))
        else:
            self._send_will(session)

    def publish(self, message: Message, sender: Session) -> None:
        """Each client gets one copy, however many of its filters match."""
        if message.retain and message.payload:
            self._retained[message.topic] = message
        elif message.retain:
            self._retained.pop(message.topic, None)
        for session in self._sessions.values():
            if wanted := [
                subscription
                for pattern, subscription in session.subscriptions.items()
                if matches(pattern, message.topic) and not (subscription.no_local and session is sender)
            ]:
                retain = message.retain and any(subscription.retain_as_published for subscription in wanted)
                session.offer(_delivery(message, wanted, retain))

    def send_retained(self, session: Session, pattern: str, subscription: Subscription) -> None:
        self._retained = {topic: kept for topic, kept in self._retained.items() if kept.expires > time.monotonic()}
        for topic, message in self._retained.items():
            if matches(pattern, topic):
                session.offer(_delivery(message, [subscription], retain=True))

    def close(self) -> None:
        for session in self._sessions.values():
            _stop_timers(session)

    def _end(self, session: Session) -> None:
        _stop_timers(session)
        self._sessions.pop(session.name, None)
        self._send_will(session)

    def _send_will(self, session: Session) -> None:
        if session.will:
            (message, seconds), session.will = session.will, None
            self.publish(replace(message, expires=time.monotonic() + seconds), session)


def _delivery(message: Message, subscriptions: list[Subscription], retain: bool) -> Delivery:
    qos = min(message.qos, max(subscription.qos for subscription in subscriptions))
    return Delivery(message, qos, retain, [each.identifier for each in subscriptions if each.identifier])


def _stop_timers(session: Session) -> None:
    while session.timers:
        session.timers.pop().cancel()
