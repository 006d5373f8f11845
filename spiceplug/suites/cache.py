"""Answers of earlier runs, one JSON file each, named by the job's key."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from spiceplug.core.errors import InputError
from spiceplug.runtime.files import write_atomically
from spiceplug.suites.packing import Answer


@dataclass(frozen=True)
class Cache:
    """A cache only saves time, so one that is damaged or cannot be written is passed over. No folder, no cache."""

    folder: Path | None

    def get(self, key: str) -> Answer | None:
        if self.folder is None:
            return None
        try:
            stored = Answer(**json.loads((self.folder / f"{key}.json").read_bytes()))
            return stored if stored.facts["passed"] == (not stored.failures) else None
        except (OSError, ValueError, TypeError, KeyError):
            return None

    def put(self, key: str, answer: Answer) -> None:
        if self.folder is not None and answer.lasting:
            with suppress(InputError):
                write_atomically(self.folder / f"{key}.json", json.dumps(vars(answer)))

    def keep_only(self, keys: set[str]) -> None:
        """After a whole run, so that the cache does not grow without end."""
        for path in self.folder.glob("?" * 64 + ".json") if self.folder else ():
            if path.stem not in keys:
                with suppress(OSError):
                    path.unlink()
