"""An input on its way to a reader. It is decoded late, so that a file that is too large is refused first."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice

from spiceplug.core.origin import Origin
from spiceplug.importers.text import decode, numbered_lines
from spiceplug.runtime import limits

_HEAD = 2_000_000  # bytes that are enough to tell any format by, and that decode at once
_FENCE = re.compile(r"\A\s*```\w*(?=\n)|(?<=\n)```\s*\Z")


class File:
    """`content` is given up once `text` is taken, so that a large file is held once. A sheet comes as text."""

    def __init__(self, origin: Origin, content: bytes = b"", text: str | None = None) -> None:
        self.origin, self.name, self.content, self._given = origin, origin.name, content, text
        self.large = len(content) > _HEAD

    @cached_property
    def text(self) -> str:
        text, self.content = decode(self.content, self.name) if self._given is None else self._given, b""
        return _unfenced(text)

    @cached_property
    def head(self) -> str:
        """The start of the text, in whole lines."""
        return _unfenced(decode(self.content[:_HEAD], self.name).rpartition("\n")[0]) if self.large else self.text

    def lines(self, longest: limits.Limit) -> Iterator[tuple[int, str]]:
        """The rest of a large file is decoded only when its lines are reached."""
        number = 0
        for number, line in numbered_lines(self.head, longest, self.name):
            yield number, line
        if self.large:
            yield from islice(numbered_lines(self.text, longest, self.name), number, None)


def _unfenced(text: str) -> str:
    """Without the marks around text that was pasted from a chat or a README."""
    return _FENCE.sub("", text) if "```" in text[:100] else text
