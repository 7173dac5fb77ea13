"""Generate docs/api from the protos' comments; with --check, fail if the committed pages are stale."""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet

ROOT = Path(__file__).resolve().parent.parent
PAGES = ROOT / "docs" / "api"
NOTICE = "Generated from the protos by `make stubs`."


def page_name(package: str) -> str:
    return package.split(".")[2].replace("_", "-")


def link(type_name: str) -> str:
    package, _, name = type_name.lstrip(".").rpartition(".")
    return (
        f"[{name}]({page_name(package)}.md#{name.lower()})" if package.startswith("plantopt.") else f"{package}.{name}"
    )


def type_of(field: FieldDescriptorProto) -> str:
    kind = link(field.type_name) if field.type_name else FieldDescriptorProto.Type.Name(field.type)[5:].lower()
    return "repeated " * (field.label == field.LABEL_REPEATED) + "optional " * field.proto3_optional + kind


class Page:
    def __init__(self, file: FileDescriptorProto) -> None:
        self.file = file
        self._comments = {tuple(place.path): place.leading_comments for place in file.source_code_info.location}
        self.purpose = self.comment(file.SYNTAX_FIELD_NUMBER)

    def comment(self, *path: int) -> str:
        return re.sub(r"[|*<]", r"\\\g<0>", " ".join(self._comments.get(path, "").split()))

    def lines(self) -> Iterator[str]:
        file = self.file
        yield from (f"# {file.package}", "", self.purpose, "", NOTICE)
        for number, service in enumerate(file.service):
            rows = [
                (rpc.name, link(rpc.input_type), "stream " * rpc.server_streaming + link(rpc.output_type))
                for rpc in service.method
            ]
            yield from self._section(
                service.name, (file.SERVICE_FIELD_NUMBER, number), "RPC | Request | Response", rows
            )
        for number, message in enumerate(file.message_type):
            if message.nested_type or message.enum_type:
                sys.exit(f"{message.name} has nested types, which the reference does not show")
            rows = [(field.name, str(field.number), type_of(field)) for field in message.field]
            yield from self._section(message.name, (file.MESSAGE_TYPE_FIELD_NUMBER, number), "Field | No. | Type", rows)
        for number, enum in enumerate(file.enum_type):
            values = [(value.name, str(value.number)) for value in enum.value]
            yield from self._section(enum.name, (file.ENUM_TYPE_FIELD_NUMBER, number), "Value | No.", values)

    def _section(self, name: str, path: tuple[int, int], headings: str, rows: list[tuple[str, ...]]) -> Iterator[str]:
        yield from ("", f"## {name}", "", self.comment(*path))
        if rows:
            yield from ("", f"| {headings} | Meaning |", "|---" * (len(rows[0]) + 1) + "|")
        # A service, a message and an enum all keep their members in field 2.
        for number, (member, *cells) in enumerate(rows):
            yield f"| `{member}` | {' | '.join(cells)} | {self.comment(*path, 2, number)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    files = FileDescriptorSet.FromString((ROOT / "clients/python/plantopt/api/descriptors.binpb").read_bytes()).file
    pages = {f"{page_name(file.package)}.md": Page(file) for file in sorted(files, key=lambda file: file.name)}
    index = [
        "# API reference",
        "",
        f"{NOTICE} [Calling it](../calling.md) is the guide.",
        "",
        "| Package | Holds |",
        "|---|---|",
    ]
    index += [f"| [{page.file.package}]({name}) | {page.purpose} |" for name, page in pages.items()]
    fresh = {name: "\n".join(page.lines()) + "\n" for name, page in pages.items()} | {
        "README.md": "\n".join(index) + "\n"
    }
    committed = {path.name: path.read_text() for path in PAGES.glob("*.md")}
    if parser.parse_args().check and fresh != committed:
        sys.exit("docs/api is stale; run `make stubs`")
    PAGES.mkdir(exist_ok=True)
    for name in committed.keys() - fresh.keys():
        (PAGES / name).unlink()
    for name, text in fresh.items():
        (PAGES / name).write_text(text)


if __name__ == "__main__":
    main()
