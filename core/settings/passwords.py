"""Prefect stores and shows flow parameters, so a URL with a password travels by the name of the place that holds it."""

import os
import re

from cashcast.errors import InputError

ENVIRONMENT = "env:"
SECRET_BLOCK = "secret:"

# After the user's name, up to the last @; or as an option of the URL or of a connection string.
_PASSWORD = re.compile(
    r"(?P<user>://[^:/\s]*:)\S+(?=@)|(?P<option>(?:password|passwd|pwd|secret|token)(?:=|%3D))[^&;\s]+", re.IGNORECASE
)


def has_password(address: str) -> bool:
    return _PASSWORD.search(address.replace(" ", "_")) is not None


def redact(text: str) -> str:
    """`text` with asterisks for every password in it."""
    return _PASSWORD.sub(lambda found: f"{found['user'] or found['option']}***", text)


def conceal(address: str, variable: str) -> str:
    """Move a URL with a password into this process's environment, which its children inherit, and refer to it."""
    if not has_password(address):
        return address
    os.environ[variable] = address
    return f"{ENVIRONMENT}{variable}"


def from_environment(reference: str) -> str:
    variable = reference.removeprefix(ENVIRONMENT)
    if not os.environ.get(variable):
        raise InputError(f"The environment variable {redact(variable)} is not set. Set it to the database's URL.")
    return os.environ[variable]
