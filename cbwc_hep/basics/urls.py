"""URLs, and their form without the tokens and passwords that they may hold. Only that form is printed or stored."""

import re

_SCHEME = r"[a-zA-Z][a-zA-Z0-9+.-]+://"
_LOGIN = re.compile(rf"({_SCHEME})[^/?\s]*@")
# A query runs to the next space, without the punctuation of the sentence around it.
_QUERY = re.compile(rf"""({_SCHEME}[^\s?]*)\?\S*?(?=[.,:;)'"]*(?:\s|$))""")


def is_url(path: str) -> bool:
    return re.match(_SCHEME, path) is not None


def public_name(path: str) -> str:
    """A URL without its login and its query, since any part of those may be a secret. A local path stays as it is."""
    return _LOGIN.sub(r"\1", path.partition("?")[0]) if is_url(path) else path


def without_secrets(text: str) -> str:
    """A text in which every URL has its :func:`public_name`."""
    return _QUERY.sub(r"\1", _LOGIN.sub(r"\1", text))
