"""Writing outputs so that nothing is ever half written."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from spiceplug.core.errors import input_error

StrPath = str | os.PathLike[str]


def require_writable(path: StrPath, *inputs: StrPath) -> None:
    """Refuse a bad output path before any work is spent, and never let an output replace an input."""
    target = Path(path)
    if target.is_dir():
        raise input_error(str(path), "is a folder; name a file to write")
    parent = next(folder for folder in target.absolute().parents if folder.exists())
    if not parent.is_dir() or not os.access(target if _is_device(target) else parent, os.W_OK):
        raise input_error(str(path), f"cannot write there: {parent} is not a writable folder")
    if not _is_device(target) and any(_same_file(target, Path(other)) for other in inputs):
        raise input_error(str(path), "is also an input or another output; name another file to write")


def _same_file(first: Path, second: Path) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return first.samefile(second)
    return os.path.abspath(first) == os.path.abspath(second)


def _is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def write_atomically(path: StrPath, content: str | bytes) -> Path:
    """Replace `path` in one step, or leave it as it was."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    target = Path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if _is_device(Path(path)):  # such as /dev/null, which must be written to and not replaced
            Path(path).write_bytes(data)
            return Path(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            scratch.write_bytes(data)
            if target.is_file():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise input_error(str(path), f"cannot write it: {error.strerror}") from error
    return Path(path)


def remove_leftovers(folder: Path, before: float) -> None:
    """The scratch files of a writer that was killed before that time."""
    for path in folder.glob("." + "[0-9a-f]" * 32 + ".tmp"):
        with suppress(OSError):
            if path.stat().st_mtime < before:
                path.unlink()


def picture_form(path: StrPath) -> str:
    form = Path(path).suffix.lower()[1:]
    if form not in ("png", "svg", "pdf"):
        raise input_error(str(path), "name a plot .png, .svg or .pdf")
    return form
