"""What all downloads share: our name, how long a server asks us to wait, and why a request failed."""

from __future__ import annotations

import re
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version

import requests

BUSY = (429, 502, 503, 504)
LONGEST_WAIT = 300.0
"""Seconds. A server that asks for more is not tried again, since to come back early is what gets a client blocked."""


def user_agent() -> str:
    return f"Laneflow/{version('laneflow')} (evacuation planning)"


def retry_after(response: requests.Response) -> float:
    """The seconds that its `Retry-After` asks for, as a number or as a date; 0 if it does not say."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return min(float(asked), 1e9)
    if (then := _date(asked)) is None:
        return 0.0
    # By the server's own clock, since this machine's may be wrong.
    return max(0.0, (then - (_date(response.headers.get("Date", "")) or datetime.now(UTC))).total_seconds())


def failure(error: requests.RequestException) -> str:
    """What is said of the server. The error's own text is not shown: it may hold a mirror's or a proxy's password."""
    text = str(error)
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"refused the request (HTTP {error.response.status_code})"
    if "CERTIFICATE_VERIFY_FAILED" in text:
        reason = re.search(r"certificate verify failed: ([^(]+?)\.? \(", text)
        return (
            f"showed a certificate that this computer does not trust{f' ({reason[1]})' if reason else ''}. If your "
            "network inspects HTTPS, set REQUESTS_CA_BUNDLE to a PEM file with its authority's certificate"
        )
    if isinstance(error, requests.exceptions.ProxyError | requests.exceptions.InvalidProxyURL):
        status = re.search(r"Tunnel connection failed: (\d+)", text)
        trouble = f"answered with HTTP {status[1]}" if status else "does not answer"
        return f"cannot be reached, since the proxy {trouble}. Check HTTPS_PROXY and NO_PROXY"
    if isinstance(error, requests.exceptions.SSLError):
        reason = re.search(r"\[(?:SSL|X509)(?:: (\w+))?\]", text)
        return f"could not be reached securely (TLS failed{f': {reason[1]}' if reason and reason[1] else ''})"
    if isinstance(error, requests.ReadTimeout) or "Read timed out" in text:
        return "did not answer in time"
    if isinstance(error, requests.exceptions.ChunkedEncodingError) or "Connection aborted" in text:
        return "did not answer in full"
    if isinstance(error, requests.ConnectionError):
        return "cannot be reached; this computer may be offline, or may need a proxy in HTTPS_PROXY"
    return f"gave no usable answer ({type(error).__name__})"


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)
