"""Messages advise the command line's flags. A run that was started from a deployment has a form instead."""

import re
from collections.abc import Collection

from prefect.context import FlowRunContext

from cashcast.files import ReadOptions
from cashcast.settings.operations import Settings
from cashcast.settings.validation import setting_names

# A whole command, in backquotes, is matched too, so that its flags are left alone.
_FLAG = re.compile(r"`[^`]*`|(?<![\w-])--(?P<name>[a-z][a-z-]*)")
_SAID_TWICE = re.compile(r"(?P<field>[\w.]+) \(`(?P=field)`\)")
# These flags give a value to a field of another name.
_VALUES = {"monthfirst": ("dayfirst", " = false"), "force_publish": ("max_lost_share", " = 1")}


def for_this_run(message: str) -> str:
    """`prefect.runtime` would ask the server for the deployment, and a run must be able to do without the server."""
    context = FlowRunContext.get()
    if context and context.flow_run and context.flow_run.deployment_id:
        return for_form(message, context.parameters or ())
    return message


def for_form(message: str, parameters: Collection[str]) -> str:
    """Put the field of a flow's form in place of each flag, such as `refill.machines` for `--machines`."""

    def field(flag: re.Match[str]) -> str:
        if not flag["name"]:
            return flag[0]
        name = flag["name"].replace("-", "_")
        name, value = _VALUES.get(name, (name, ""))
        found = _field(name, parameters)
        return f"`{found}{value}`" if found else flag[0]

    return _SAID_TWICE.sub(r"\g<field>", _FLAG.sub(field, message))


def _field(name: str, parameters: Collection[str]) -> str | None:
    """A parameter of that name comes first, then an option for reading files, and then a setting."""
    if name in parameters:
        return name
    if "options" in parameters and name in ReadOptions.model_fields:
        return f"options.{name}"
    keys = setting_names(Settings)
    whole = [key for key in keys if key.replace(".", "_") == name]
    in_a_section = [key for key in keys if key.endswith(f".{name}")]
    return next(iter(whole + in_a_section), None)
