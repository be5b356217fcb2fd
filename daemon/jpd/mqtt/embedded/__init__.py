"""The broker for a user who has none: MQTT 3.1, 3.1.1 and 5 on one port of loopback, open to whoever can reach that.

Each packet is dealt with in full before the next is read, and nothing here awaits. So a client that publishes and
hangs up at once cannot overtake its own message. amqtt, the broker on PyPI, drops such messages in both of its
loops, and lacks the MQTT 5 that tells an erased request from a real one.
"""
