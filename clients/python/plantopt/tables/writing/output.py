"""Writing output whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from plantopt.tables.diagnostics import refuse


def is_folder(path: Path) -> bool:
    """Whether output at this path is a folder: one that exists, or a new name without a suffix."""
    return path.is_dir() or not (path.suffix or path.exists())


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise InvalidInputError now if writing a file, or a folder of files, would fail later. Leaves nothing behind."""
    path = Path(path)
    with _refusing(path):
        if path.is_dir() and path.suffix.lower() in (".json", ".xlsx", ".csv", ".html", ".svg", ".png"):
            refuse(path, "cannot be written: a folder has this name")
        if path.exists() and not os.access(path, os.W_OK):
            refuse(path, "cannot be written: it is read-only")
        if _is_stream(path):
            return
        if path.is_file():
            path.open("r+b").close()  # fails on Windows while Excel has it open
        with _staging(path.resolve() if path.is_dir() else path.resolve().parent) as staging:
            (staging / path.resolve().name).touch()


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file. Whatever goes wrong, it holds either all of `data` or what it held before."""
    path = Path(path)
    check_writable(path)
    with _refusing(path):
        if _is_stream(path):
            path.write_bytes(data)
            return
        target = path.resolve()
        with _staging(target.parent) as staging:
            _write_synced(staging / target.name, data, like=target).replace(target)


def write_folder(path: Path, files: Mapping[str, bytes], outdated: Iterable[str] = ()) -> None:
    """Write all the files or none, and remove the `outdated` ones. Other files in the folder stay."""
    check_writable(path)
    target = path.resolve()
    with _refusing(path), _staging(target if target.exists() else target.parent) as staging:
        new, old = staging / "new", staging / "old"
        new.mkdir()
        for name, data in files.items():
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            if (target / name).exists():
                check_writable(target / name)
            _write_synced(new / name, data, like=target / name)
        if not target.exists():
            new.replace(target)
            return
        moves = [(target / name, old / name) for name in {*outdated, *files}]
        moves += [(new / name, target / name) for name in files]
        done = []
        try:
            for source, destination in moves:
                if source.is_file():
                    destination.parent.mkdir(parents=True, exist_ok=True)
                    source.replace(destination)
                    done.append((source, destination))
        except BaseException:
            for source, destination in reversed(done):
                destination.replace(source)
            raise


def _is_stream(path: Path) -> bool:
    """A pipe or a device, such as /dev/stdout, is written to and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _write_synced(path: Path, data: bytes, like: Path) -> Path:
    with path.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if like.is_file():
        shutil.copymode(like, path)
    return path


@contextmanager
def _staging(parent: Path) -> Iterator[Path]:
    """A scratch folder on the target's own file system, where a move is atomic."""
    with tempfile.TemporaryDirectory(prefix=".plantopt-", dir=parent) as folder:
        yield Path(folder)


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        refuse(
            path,
            "cannot be written: "
            + ("it is not a place for files" if path.parent.is_dir() else f"there is no folder {path.parent}"),
        )
    except OSError as error:
        refuse(path, f"cannot be written: {(error.strerror or str(error)).lower()}")
