"""Who may use the page: this computer, or whoever has the token; and never another site."""

import hmac
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from jointpianist.errors import JpdError
from jpd.core.sockets import is_loopback
from jpd.web.assets import STATIC

SHORTEST_TOKEN = 12
_COOKIE_SECONDS = 400 * 86400  # the longest that browsers allow
_BEFORE_SIGNING_IN = {"/sign-in", "/icon.svg", "/css/base.css", "/css/controls.css", "/css/sign-in.css"}
_SAFETY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; font-src data:; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # with no-referrer, a form's Origin would be null
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def is_local(request: web.Request) -> bool:
    """From a browser on this computer, and not by way of a proxy on it."""
    direct = not any(name in request.headers for name in ("Forwarded", "X-Forwarded-For", "X-Real-IP"))
    return direct and is_loopback(request.remote or "") and is_loopback(_name_in(request.headers.get("Host", "")))


def refusal(status: int, error: str) -> web.Response:
    """In the shape of a command's response, so that the page shows it in the same way."""
    return web.json_response({"status": "error", "error": error}, status=status)


async def add_safety_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_SAFETY_HEADERS)


class Gate:
    """Without a token, Host must name this computer: another site could point its own name at 127.0.0.1.

    With a token any name will do, because a browser sends the cookie only to the name that it signed in at.
    """

    def __init__(self, host: str, token: str | None, *, open_here: bool = False) -> None:
        """With `open_here`, this computer needs no token."""
        self._open_here = open_here
        making = "let --tablet make one, or make your own with `openssl rand -hex 16` and set JPD_TOKEN or token_file"
        if token is None and not is_loopback(host):
            raise JpdError(f"other computers could reach the page at {host}, so it needs a token: {making}")
        if token is not None and len(token.strip()) < SHORTEST_TOKEN:
            raise JpdError(f"the page's token is shorter than {SHORTEST_TOKEN} characters: {making}")
        self._pass = _digest(token, "pass") if token else None
        # Ports share their cookies, so two daemons on one computer need different names.
        self._cookie = "jpd-" + _digest(token or "", "name")[:8]

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if not self._pass and not is_loopback(_name_in(host)):
            return refusal(403, "the page answers only to localhost and 127.0.0.1, unless it has a token")
        if request.headers.get("Origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
            return refusal(403, "another site may not use jpd")
        if not self._pass or request.path in _BEFORE_SIGNING_IN:
            return await handler(request)
        if request.path == "/" and "token" in request.query:
            return self._admit(request.query["token"])
        if self._is_pass(request.cookies.get(self._cookie, "")) or (self._open_here and is_local(request)):
            return await handler(request)
        return _sign_in_form(wrong=False) if request.path == "/" else refusal(401, "sign in with the token first")

    async def sign_in(self, request: web.Request) -> web.Response:
        return self._admit(str((await request.post()).get("token", "")))

    def _admit(self, token: str) -> web.Response:
        response = web.Response(status=303, headers={"Location": "/"})
        if self._pass:
            if not self._is_pass(_digest(token, "pass")):
                return _sign_in_form(wrong=True)
            response.set_cookie(self._cookie, self._pass, max_age=_COOKIE_SECONDS, httponly=True, samesite="Lax")
        return response

    def _is_pass(self, text: str) -> bool:
        return text.isascii() and hmac.compare_digest(text, self._pass or "")


def _digest(token: str, purpose: str) -> str:
    return hmac.new(token.strip().encode(errors="replace"), purpose.encode(), "sha256").hexdigest()


def _name_in(host: str) -> str:
    try:
        url = urlsplit(f"//{host}")
        return (url.hostname or "") if url.netloc == host and url.username is None else ""
    except ValueError:
        return ""


def _sign_in_form(*, wrong: bool) -> web.Response:
    form = (STATIC / "sign-in.html").read_text("utf-8")
    return web.Response(status=401, text=form.replace(" hidden>", ">") if wrong else form, content_type="text/html")
