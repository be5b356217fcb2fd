"""Letting a tablet in: a token that jpd makes and keeps, and the address that carries it."""

import ipaddress
import os
import secrets
from urllib.parse import quote

import ifaddr
import segno

from jointpianist.errors import JpdError
from jpd.core.config import Config

_NOT_THE_HOUSE = ("docker", "br-", "veth", "virbr", "vmnet", "vboxnet", "tun", "utun", "wg", "vethernet")  # adapters


def token_of(config: Config) -> str | None:
    """The user's own, else with `tablet` the one in the data folder, which is made if it is not there."""
    if config.token or not config.tablet:
        return config.token.get_secret_value() if config.token else None
    path = config.data / "token"
    try:
        with open(path, "a+", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.seek(0)
            if not (token := file.read().strip("\ufeff \t\r\n")):
                print(token := secrets.token_urlsafe(18), file=file)
    except (OSError, UnicodeError) as error:
        raise JpdError(f"{path}: cannot keep the tablet's token: {getattr(error, 'strerror', error)}") from None
    return token


def page_address(host: str, port: int) -> str | None:
    """As other computers must type it. None if this one is on no network."""
    found = _own_address() if host in ("0.0.0.0", "::") else host
    return found and f"http://{f'[{found}]' if ':' in found else found}:{port}/"


def qr_code(address: str, token: str) -> segno.QRCode:
    return segno.make_qr(f"{address}?token={quote(token, safe='')}", error="l")


def _own_address() -> str | None:
    def merit(found: tuple[str, ipaddress.IPv4Address]) -> tuple[bool, ...]:
        adapter, address = found
        return not adapter.startswith(_NOT_THE_HOUSE), not address.is_link_local, address.is_private

    addresses = [
        (adapter.nice_name.lower(), ipaddress.IPv4Address(each.ip))
        for adapter in ifaddr.get_adapters()
        for each in adapter.ips
        if each.is_IPv4
    ]
    best = max((found for found in addresses if not found[1].is_loopback), key=merit, default=None)
    return str(best[1]) if best else None
