"""Prefect's settings, read and written through the environment because importing Prefect takes seconds."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stderr
from importlib import import_module
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from cashcast.errors import InputError

LOOPBACK = "127.0.0.1"

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
# The logs still reach the server, and so its UI.
NO_CONSOLE_LOGS = {
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL": "CRITICAL",
}


@contextmanager
def exported(variables: Mapping[str, str]) -> Iterator[None]:
    """Set variables for this process, its children and Prefect, whether or not Prefect is already imported."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        with nullcontext() if before == variables else _settings_read_again():
            yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _settings_read_again() -> AbstractContextManager[object]:
    """Prefect reads the environment only once, when it is imported."""
    if "prefect.context" not in sys.modules:
        return nullcontext()
    from prefect.context import SettingsContext, get_settings_context
    from prefect.settings import Settings

    return SettingsContext(profile=get_settings_context().profile, settings=Settings())


def check_settings() -> None:
    """If the user has set anything, import Prefect, which validates it. What it says of a fault may hold a password."""
    ours = {"PREFECT_HOME", *NO_TELEMETRY, *NO_CONSOLE_LOGS}
    if not (any(name.startswith("PREFECT_") for name in os.environ.keys() - ours) or _has_settings_files()):
        return
    from pydantic import ValidationError

    try:
        with redirect_stderr(StringIO()) as said, warnings.catch_warnings(action="ignore"):
            import_module("prefect.context")
    except ValidationError as error:
        fault = error.errors()[0]
        name = ".".join(map(str, fault["loc"])) or "PREFECT_API_URL"  # Only its check has no field.
        raise InputError(
            f"Prefect cannot use its setting {name} ({fault['msg'].removeprefix('Value error, ')}). "
            "Correct or unset it in the PREFECT_ variables of the environment, or in your Prefect profile."
        ) from None
    sys.stderr.write(said.getvalue())


def unset(defaults: Mapping[str, str]) -> dict[str, str]:
    """Those of `defaults` that the user has not set."""
    return {name: value for name, value in defaults.items() if name not in os.environ}


def client_of(api_url: str) -> dict[str, str]:
    """The variables that point a client at a server on this machine, past any proxy."""
    bypassed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    bypass = bypassed if bypassed == "*" else ",".join(filter(None, (bypassed, LOOPBACK)))
    return {"PREFECT_API_URL": api_url, "no_proxy": bypass, "NO_PROXY": bypass}


def configured_api_url() -> str | None:
    """The server that the user has chosen, in the environment, a profile or one of Prefect's files."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    if not _has_settings_files():
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


def prefect_home() -> Path:
    if not _has_settings_files():
        return _default_home()
    from prefect.settings import get_current_settings

    return get_current_settings().home


@contextmanager
def writable_home() -> Iterator[Path]:
    """Prefect's home, or a scratch one if that cannot be written."""
    home = prefect_home()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        TemporaryFile(dir=home).close()
    except OSError:
        pass
    else:
        yield home
        return
    with scratch_home() as scratch:
        yield scratch


@contextmanager
def scratch_home() -> Iterator[Path]:
    """A home that is deleted afterwards. The user's profiles still apply."""
    with TemporaryDirectory(prefix="cashcast-", ignore_cleanup_errors=True) as folder:
        profiles = {"PREFECT_PROFILES_PATH": str(_profiles_path())} if _mentions(_profiles_path(), "PREFECT_") else {}
        with exported({"PREFECT_HOME": folder, **profiles}):
            yield Path(folder)


def _default_home() -> Path:
    """Unlike `Path.expanduser`, this does not raise for an unknown user."""
    return Path(os.path.expanduser(os.environ.get("PREFECT_HOME") or "~/.prefect")).absolute()  # noqa: PTH111


def _profiles_path() -> Path:
    return Path(os.environ.get("PREFECT_PROFILES_PATH") or _default_home() / "profiles.toml")


def _has_settings_files() -> bool:
    """Whether any file holds settings for Prefect. If so, only Prefect can say what they add up to."""
    return (
        _mentions(_profiles_path(), "PREFECT_")
        or _mentions(Path(".env"), "PREFECT_")
        or _mentions(Path("prefect.toml"), "=")
        or _mentions(Path("pyproject.toml"), "tool.prefect")
    )


def _mentions(path: Path, text: str) -> bool:
    try:
        return path.is_file() and text.lower() in path.read_text(errors="replace").lower()
    except OSError:
        return False
