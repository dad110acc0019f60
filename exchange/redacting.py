"""Keeps passwords and tokens out of what is handed on."""

import re

_ADDRESS = re.compile(r"""\b([a-z][a-z0-9+.-]{0,30})://([^\s"']+)""", re.IGNORECASE)
_SERIAL_SCHEMES = ("socket", "rfc2217", "loop", "hwgrep", "spy", "alt", "cp2110")


def without_secrets(text: str) -> str:
    """A rig file without its web addresses: a notice's usually holds a token, even when commented out."""

    def hide(address: re.Match[str]) -> str:
        scheme, rest = address.groups()
        is_port = scheme.lower() in _SERIAL_SCHEMES and "@" not in rest
        return address[0] if is_port else f"{scheme}://(hidden)"

    return _ADDRESS.sub(hide, text)
