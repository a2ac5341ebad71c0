"""`cashcast compile`"""

from cashcast.cli.console import busy, say
from cashcast.errors import InputError


def compile() -> None:
    """Compile the numerical kernels now, as in an image's build, so that no run has to."""
    from cashcast.arrays import is_cached
    from cashcast.pipeline.compiling import compile_kernels

    if not is_cached():
        raise InputError(
            "The kernels could not be kept: no folder for them can be written. Set NUMBA_CACHE_DIR to one."
        )
    with busy("Compile the kernels"):
        compile_kernels()
    say("The kernels are compiled, and later runs reuse them.")
