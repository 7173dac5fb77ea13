"""Generate the Python stubs from the protos; with --check, fail if the committed ones are stale."""

import argparse
import sys
import sysconfig
import tempfile
from importlib import resources
from pathlib import Path

from grpc_tools import protoc

ROOT = Path(__file__).resolve().parent.parent
PROTOS = ROOT / "protos"
CLIENT = ROOT / "clients" / "python"
API = Path("plantopt/api")


def generate(out: Path) -> None:
    plugins = Path(sysconfig.get_path("scripts"))
    (out / API).mkdir(parents=True)
    status = protoc.main(
        [
            "protoc",
            f"-I{PROTOS}",
            f"-I{resources.files('grpc_tools') / '_proto'}",
            f"--plugin=protoc-gen-mypy={plugins / 'protoc-gen-mypy'}",
            f"--plugin=protoc-gen-mypy_grpc={plugins / 'protoc-gen-mypy_grpc'}",
            f"--python_out={out}",
            f"--grpc_python_out={out}",
            f"--mypy_out=quiet:{out}",
            f"--mypy_grpc_out=quiet:{out}",
            # The stubs drop comments; workbook templates explain their columns from this copy.
            f"--descriptor_set_out={out / API / 'descriptors.binpb'}",
            "--include_source_info",
            *sorted(str(path) for path in PROTOS.rglob("*.proto")),
        ]
    )
    if status:
        sys.exit(status)
    for folder in [out / API, *(path for path in (out / API).rglob("*") if path.is_dir())]:
        (folder / "__init__.py").touch()


def contents(root: Path) -> dict[Path, bytes]:
    files = (path for path in (root / API).rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(root): path.read_bytes() for path in files}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check = parser.parse_args().check
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder))
        fresh = contents(Path(folder))
    committed = contents(CLIENT)
    stale = sorted(path for path in fresh | committed if fresh.get(path) != committed.get(path))
    if check and stale:
        sys.exit("Stale stubs; run `make stubs`:\n" + "\n".join(map(str, stale)))
    for path in stale:
        if path in fresh:
            (CLIENT / path).parent.mkdir(parents=True, exist_ok=True)
            (CLIENT / path).write_bytes(fresh[path])
        else:
            (CLIENT / path).unlink()


if __name__ == "__main__":
    main()
