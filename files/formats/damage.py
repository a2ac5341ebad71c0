"""What each format's library raises on a damaged file, as one error for the user."""

import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import ParseError

import pyarrow as pa
from python_calamine import CalamineError, PasswordError

from cashcast.errors import InputError

_DAMAGE = (
    ParseError,
    CalamineError,
    EOFError,
    lzma.LZMAError,
    pa.ArrowInvalid,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def explaining_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise InputError(f"{path.name} is protected by a password. Save a copy without one.") from None
    except PermissionError:
        raise InputError(f"{path} may not be read. Check its permissions, and that no program holds it.") from None
    except (*_DAMAGE, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:  # the machine's fault, such as a full disk
            raise
        raise InputError(f"{path.name} is damaged or incomplete ({error}). Export or copy it again.") from None
