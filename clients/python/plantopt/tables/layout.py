"""A message type as sheets: which of its fields are settings, tables and matrices, and what each is called."""

from dataclasses import dataclass, field, replace
from typing import Any

from google.protobuf.message import Message

from plantopt.fields import MessageType
from plantopt.tables.columns import Column, Path, column_of, kind_of
from plantopt.tables.field_docs import FieldDoc, doc_of
from plantopt.tables.forms import Form, Forms, Matrix, Wide

MAX_SHEET_NAME = 31  # Excel's limit
_TENSOR = "plantopt.api.common.v1.Tensor"
_UNSPOKEN = {"instance", "solutions", "summary", "assessment"}
# These are written together with the first solution's.
_RUN_NOTICES = ("summary", "notices")
_PLANS = {"plan", "initial_plan"}


@dataclass(frozen=True, eq=False)
class Part:
    """A field with a sheet of its own. `field_path` is how a server's errors name it."""

    name: str
    other_names: tuple[str, ...]
    path: Path
    field_path: str
    doc: FieldDoc
    required: bool


@dataclass(frozen=True, eq=False)
class TablePart(Part):
    row_type: MessageType
    columns: tuple[Column, ...]
    form: Form

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


@dataclass(frozen=True, eq=False)
class MatrixPart(Part):
    edges: Matrix | None


@dataclass
class Layout:
    """A group is a repeated message with tables inside, such as `solutions`: paths lead through its first item."""

    message_type: MessageType
    forms: Forms
    root: str
    """What the names of its sheets start with: "plan" for a plan on its own, and "" for a whole message."""
    settings: list[Column] = field(default_factory=list)
    tables: list[TablePart] = field(default_factory=list)
    matrices: list[MatrixPart] = field(default_factory=list)
    groups: list[Path] = field(default_factory=list)
    refused: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The names of settings and sheets that state a rule with no field, by the advice that says where it goes."""

    @property
    def settings_name(self) -> str:
        return f"{self.root}.settings" if self.root else "settings"

    @property
    def parts(self) -> list[Part]:
        return [*self.tables, *self.matrices]

    def sibling(self, part: Part, name: str) -> TablePart:
        return next(table for table in self.tables if table.path == (*part.path[:-1], name))

    def carried(self) -> list[tuple[TablePart, TablePart, Wide]]:
        """(host, guest, form) for each table of the user's own columns whose host is in this message too."""
        return [
            (host, guest, wide)
            for guest in self.tables
            if (wide := guest.form.wide) and wide.beside and not wide.among
            for host in self.tables
            if host.path == (*guest.path[:-1], wide.beside)
        ]

    def field_path(self, path: Path) -> str:
        return ".".join(name + "[0]" * (path[:end] in self.groups) for end, name in enumerate(path, 1))


def layout_of(descriptor: MessageType, forms: Forms, root: str = "") -> Layout:
    """The sheets of a message type; `root` starts their names. TypeError if the type is not made of tables."""
    layout = Layout(descriptor, forms, root)
    _add_fields(layout, descriptor, forms, (root,) if root else (), (), required=True)
    return layout


def holder(message: Message, path: Path, *, create: bool = False) -> Any:
    """The message that holds a path's last field; None if one on the way is absent and not to be created."""
    inner: Any = message
    for name in path[:-1]:
        child = getattr(inner, name)
        if inner.DESCRIPTOR.fields_by_name[name].is_repeated:
            if not child and not create:
                return None
            child = child[0] if child else child.add()
        elif not create and not inner.HasField(name):
            return None
        inner = child
    return inner


def rows_at(message: Message, path: Path) -> Any:
    """A table's rows, without creating anything on the way."""
    return getattr(holder(message, path), path[-1], ())


def instance_in(message: Message) -> Message:
    """Where a request keeps its time unit, origin and zone."""
    return getattr(message, "instance", message)


def _add_fields(
    layout: Layout,
    descriptor: MessageType,
    forms: Forms,
    root: Path,
    above: Path,
    *,
    required: bool,
    about: FieldDoc | None = None,
) -> None:
    if len(above) > 8:
        raise TypeError(f"{descriptor.full_name} contains itself")
    for advice, refused in forms.of(descriptor).refused.items():
        layout.refused[advice] = (*layout.refused.get(advice, ()), *refused)
    for member in descriptor.fields:
        path, doc, inner = (*above, member.name), doc_of(member), member.message_type
        words = [word.removesuffix("s") if word == "plans" else word for word in (*root, *path[:-1])]
        words = [*(word for word in words if word not in _UNSPOKEN), member.name]
        if path == _RUN_NOTICES:
            continue
        if kind_of(member) or not inner:
            name = ".".join(words[len(root) :])
            layout.settings.append(column_of(member, forms, path, name, inside_required=required))
        elif inner.GetOptions().map_entry:
            raise TypeError(f"{member.full_name} is a map; make it rows with an id")
        elif inner.full_name == _TENSOR and member.is_repeated:
            raise TypeError(f"{member.full_name} is a list of tensors; give one tensor another axis")
        elif inner.full_name == _TENSOR or (member.is_repeated and _is_flat(inner)):
            names: tuple[str, ...] = (".".join(words), ".".join((*root, *path)), member.name)
            if len(words) == 2 and words[0] in _PLANS and _sheet_count(descriptor) == 1:
                names = (words[0], *names)
                doc = replace(about or doc, required=doc.required)
            shared = names[0][:MAX_SHEET_NAME], names, path, layout.field_path(path), doc, required and doc.required
            if inner.full_name == _TENSOR:
                layout.matrices.append(MatrixPart(*shared, forms.of(descriptor).matrices.get(member.name)))
            else:
                columns = tuple(_columns(inner, forms, (), required=True))
                layout.tables.append(TablePart(*shared, inner, columns, forms.of(inner)))
        else:
            if member.is_repeated:
                layout.groups.append(path)
            _add_fields(layout, inner, forms, root, path, required=required and doc.required, about=doc)


def _is_flat(descriptor: MessageType, depth: int = 0) -> bool:
    """Whether a message fits in one row."""
    return depth < 8 and all(
        kind_of(member) or (member.message_type and not member.is_repeated and _is_flat(member.message_type, depth + 1))
        for member in descriptor.fields
    )


def _sheet_count(descriptor: MessageType) -> int:
    return sum(
        member.is_repeated or not _is_flat(inner)
        for member in descriptor.fields
        if (inner := member.message_type) and not kind_of(member)
    )


def _columns(descriptor: MessageType, forms: Forms, above: Path, *, required: bool) -> list[Column]:
    columns = []
    for member in descriptor.fields:
        path = (*above, member.name)
        if kind_of(member):
            columns.append(column_of(member, forms, path, ".".join(path), inside_required=required))
        elif member.message_type:
            columns += _columns(member.message_type, forms, path, required=required and doc_of(member).required)
    return columns
