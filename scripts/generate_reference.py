"""Generate docs/api from the protos; with --check, fail if the committed pages are stale."""

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet

from plantopt.api.common.v1 import field_rules_pb2
from plantopt.fields import default_text, range_text

ROOT = Path(__file__).resolve().parent.parent
PAGES = ROOT / "docs" / "api"
NOTICE = "Generated from the protos by `make stubs`."
RULES = (
    "A field with no default is 0, false or empty when left out. [FieldRules](common.md#fieldrules) defines each rule."
)
TIME_KINDS = {
    field_rules_pb2.TIME_KIND_MOMENT: "A moment.",
    field_rules_pb2.TIME_KIND_END: "A moment that is an end.",
    field_rules_pb2.TIME_KIND_TIME_OF_DAY: "A time of day.",
}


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


def rules_text(field: FieldDescriptorProto) -> str:
    rules = field.options.Extensions[field_rules_pb2.field]
    labelled = {"Unit": rules.unit, "Range": range_text(rules), "Default": default_text(rules)}
    sentences = [
        TIME_KINDS.get(rules.time),
        *(f"{label}: {text}." for label, text in labelled.items() if text),
        rules.max_rows and f"At most {rules.max_rows:,} rows.",
        rules.refers_to and f"An id in `{rules.refers_to}`.",
        rules.unique and "Unique.",
        rules.unique_by and f"Unique by {', '.join(rules.unique_by)}.",
        rules.required and "Required.",
    ]
    return escaped(" ".join(filter(None, sentences)))


def escaped(text: str) -> str:
    return re.sub(r"[|*<]", r"\\\g<0>", " ".join(text.split()))


class ProtoFile:
    def __init__(self, file: FileDescriptorProto) -> None:
        self.file = file
        self._comments = {tuple(place.path): place.leading_comments for place in file.source_code_info.location}
        self.purpose = self.comment(file.SYNTAX_FIELD_NUMBER)

    def comment(self, *path: int) -> str:
        return escaped(self._comments.get(path, ""))

    def lines(self) -> Iterator[str]:
        file = self.file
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
            rows = [(field.name, str(field.number), type_of(field), rules_text(field)) for field in message.field]
            yield from self._section(
                message.name, (file.MESSAGE_TYPE_FIELD_NUMBER, number), "Field | No. | Type | Rules", rows
            )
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
    packages: dict[str, list[ProtoFile]] = {}
    for file in sorted(files, key=lambda file: file.name):
        packages.setdefault(file.package, []).append(ProtoFile(file))
    index = [
        "# API reference",
        "",
        f"{NOTICE} [Calling it](../calling.md) is the guide.",
        "",
        "| Package | Holds |",
        "|---|---|",
    ]
    fresh = {}
    for package, parts in packages.items():
        name, purpose = f"{page_name(package)}.md", parts[0].purpose
        index.append(f"| [{package}]({name}) | {purpose} |")
        lines = [f"# {package}", "", purpose, "", NOTICE, RULES, *(line for part in parts for line in part.lines())]
        fresh[name] = "\n".join(lines) + "\n"
    fresh["README.md"] = "\n".join(index) + "\n"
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
