import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor_pb2 import FileDescriptorSet

from plantopt.tables import Form, Forms, Matrix, Wide, field_docs


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The message types of study.proto, and their `forms`."""
    here, out = Path(__file__).parent, tmp_path_factory.mktemp("study") / "study.binpb"
    includes = [here, here.parents[2] / "protos"]
    flags = [*(f"-I{folder}" for folder in includes), "--include_source_info", f"--descriptor_set_out={out}"]
    # In a process of its own: protoc's copy of protobuf aborts one that loads OR-Tools' too.
    subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *flags, "study.proto"], check=True)
    field_docs.comments().update(field_docs.comments_in(out.read_bytes()))
    (file,) = FileDescriptorSet.FromString(out.read_bytes()).file
    types = descriptor_pool.Default().AddSerializedFile(file.SerializeToString()).message_types_by_name
    pb = SimpleNamespace(**{name: message_factory.GetMessageClass(kind) for name, kind in types.items()})
    pb.forms = Forms(
        {
            pb.Instance: Form(matrices={"gaps": Matrix("factors", "factors")}),
            pb.Level: Form(wide=Wide("factor_id", "value", "category", among="factors", beside="runs", key="run_id")),
            pb.Reading: Form(
                wide=Wide("response_id", "value", among="responses", beside="runs", key="run_id", repeats=True)
            ),
            pb.Measurement: Form(wide=Wide("dimension_id", "value")),
            pb.Cause: Form(filled_down=("step", "mode", "severity")),
            pb.Extra: Form(wide=Wide("name", "text", beside="causes", key="cause_id")),
        }
    )
    return pb


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    """Paths in these tests, and so the places in their messages, are short and relative."""
    monkeypatch.chdir(tmp_path)
