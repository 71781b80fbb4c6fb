"""Keeps out everyone but the browser that was given the printed address."""

import secrets

from flask import Flask, Response, redirect, request
from flask.typing import ResponseReturnValue
from flask_wtf import CSRFProtect
from flask_wtf.csrf import CSRFError

_NOWHERE_ELSE = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'"
_PAGES = (
    f"{_NOWHERE_ELSE}; script-src 'self'; style-src 'self'; font-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'"
)
# A report carries its own styles, fonts and pictures, and never a script.
REPORT_POLICY = (
    f"{_NOWHERE_ELSE}; style-src 'unsafe-inline'; font-src data:; img-src data:; form-action 'none'"
)
# Safari shows a PDF through a plug-in, which default-src 'none' blocks.
PDF_POLICY = "base-uri 'none'; frame-ancestors 'none'"


def install(app: Flask, host: str, token: str) -> None:
    # Browsers share cookies between ports, and two studies may be open side by side.
    cookie = f"qc-{host.rpartition(':')[2]}"
    app.config.update(
        SECRET_KEY=secrets.token_bytes(),
        SESSION_COOKIE_NAME=f"{cookie}-session",
        SESSION_COOKIE_SAMESITE="Strict",
        WTF_CSRF_TIME_LIMIT=None,  # A page may stay open through a whole meeting.
    )

    def is_the_token(given: str) -> bool:
        return secrets.compare_digest(given.encode(), token.encode())

    @app.before_request
    def admit() -> ResponseReturnValue | None:
        # A request with another Host header comes from a site whose name has been pointed at this
        # machine.
        if request.headers.get("Host") == host:
            if request.method == "GET" and is_the_token(request.args.get("token", "")):
                response = redirect("/", 303)
                response.set_cookie(cookie, token, httponly=True, samesite="Strict")
                return response
            if is_the_token(request.cookies.get(cookie, "")):
                return None
        return _refusal(
            "Open the whole address that eqvt-qc showed in its window when it started.", 403
        )

    CSRFProtect(app)

    @app.errorhandler(CSRFError)
    def expired(_: CSRFError) -> Response:
        return _refusal(
            "This page is from before eqvt-qc was started again. Go back and reload it.", 400
        )

    @app.after_request
    def restrict(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _PAGES)
        # Unless the answer to a form may be kept, going back to it gives the browser's error page.
        keeping = "private, no-cache" if request.method == "POST" else "no-store"
        response.headers.setdefault("Cache-Control", keeping)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        return response


def _refusal(message: str, status: int) -> Response:
    return Response(message, status, mimetype="text/plain")
