"""Write a file whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from locbb.errors import InputError

_JOURNALS = {".gpkg": ("-wal", "-shm", "-journal")}
"""Files beside a database that belong to its old contents, and that SQLite would replay."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` only if all goes well."""
    try:
        target = path.resolve()
        with tempfile.TemporaryDirectory(prefix=".locbb-", dir=target.parent) as folder:
            draft = Path(folder) / f"draft{path.suffix.lower()}"
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            _swap(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


def _swap(draft: Path, target: Path) -> None:
    """Replace `target` and drop its journals, or else leave them all as they were."""
    with ExitStack() as undo:
        for ending in _JOURNALS.get(draft.suffix, ()):
            journal = target.with_name(target.name + ending)
            if journal.is_file():
                undo.callback(journal.replace(draft.with_name(ending)).replace, journal)
        draft.replace(target)
        undo.pop_all()
