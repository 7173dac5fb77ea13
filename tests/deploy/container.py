"""Starts the image that `make image` built as Kubernetes would start the chart's pod, with buildah and no engine."""

import contextlib
import json
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from tests.certificates import Authority
from tests.deploy.programs import rendered, require, run
from tests.servers import Probes, add_key, free_port, wait_until

IMAGE = "localhost/plantopt"


class Pod:
    """The chart's default pod on loopback, with a folder for each volume and the Secrets that it needs."""

    def __init__(self, folder):
        require("buildah", "helm")
        self.ports = {"grpc": free_port(), "metrics": free_port()}
        values = "host=127.0.0.1,ports.grpc={grpc},ports.metrics={metrics}".format(**self.ports)
        self.spec = rendered("--set", values)["Deployment"]["spec"]["template"]["spec"]
        (self.container,) = self.spec["containers"]
        self.volumes = {volume["name"]: folder / volume["name"] for volume in self.spec["volumes"]}
        for volume in self.volumes.values():
            volume.mkdir()
        self.key, self.authority = add_key(self.volumes["keys"] / "keys", "erp"), Authority(self.volumes["tls"], "ca")
        self.authority.issue("tls")
        user, group = (self.spec["securityContext"][field] for field in ("runAsUser", "fsGroup"))
        run("chown", "-R", f"{user}:{group}", *self.volumes.values())

    def wait_for(self, probe):
        get = self.container[probe]["httpGet"]
        wait_until(lambda: Probes(self.ports[get["port"]]).get(get["path"])[0] == 200, 600)


class Running(NamedTuple):
    server: psutil.Process
    root: Path
    # By time.monotonic.
    started: float


def image_config():
    return json.loads(run("buildah", "inspect", "--type", "image", IMAGE))["OCIv1"]["config"]


@contextlib.contextmanager
def root_file_system():
    """The name of a new container, and the folder that is its root."""
    name = run("buildah", "from", "--pull-never", IMAGE).strip()
    try:
        yield name, Path(run("buildah", "mount", name).strip())
    finally:
        run("buildah", "rm", name)


@contextlib.contextmanager
def started(pod):
    """The user and the entry point are the image's own. At the end the server must stop in its grace period."""
    command = ["buildah", "run", "--isolation", "chroot", "--cap-drop", "ALL"]
    command += [f"--env={each['name']}={each['value']}" for each in pod.container["env"] if "value" in each]
    for mount in pod.container["volumeMounts"]:
        mode = "ro" if mount.get("readOnly") else "rw"
        command.append(f"--volume={pod.volumes[mount['name']]}:{mount['mountPath']}:{mode}")
    with root_file_system() as (name, root):
        # buildah has no read-only flag, and needs its mount points before the root is remounted.
        for mount in pod.container["volumeMounts"]:
            (root / mount["mountPath"].lstrip("/")).mkdir(parents=True, exist_ok=True)
        for file in ("run/.containerenv", "etc/hosts", "etc/hostname", "etc/resolv.conf"):
            (root / file).touch()
        run("mount", "-o", "remount,bind,ro", root)
        command += [name, "--", *image_config()["Entrypoint"], *pod.container["args"]]
        began = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.PIPE) as buildah:
            assert buildah.stdout.readline()
            # buildah's own helpers stand between, and have the same arguments.
            server = [each for each in psutil.Process(buildah.pid).children(True) if "serve" in each.cmdline()][-1]
            try:
                # The container keeps its own read-only mount. buildah writes through this one when it cleans up.
                run("mount", "-o", "remount,bind,rw", root)
                yield Running(server, root, began)
            finally:
                server.terminate()
                assert buildah.wait(pod.spec["terminationGracePeriodSeconds"]) == 0
