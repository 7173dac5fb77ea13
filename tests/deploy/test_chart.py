"""The Helm chart, before a real API server on loopback that runs no pods."""

import json
import secrets
import subprocess

import pytest

from tests.certificates import Authority
from tests.deploy.programs import CHART, background, rendered, require, run
from tests.servers import free_port, wait_until

PROFILES = {"cpu": (), **{path.stem: ("--values", path) for path in sorted((CHART / "profiles").iterdir())}}


def stand_in(kind):
    """For one of the Prometheus operator's kinds. It takes any content."""
    schema = {"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": True}}
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {"name": f"{kind.lower()}s.monitoring.coreos.com"},
        "spec": {
            "group": "monitoring.coreos.com",
            "scope": "Namespaced",
            "names": {"kind": kind, "plural": f"{kind.lower()}s"},
            "versions": [{"name": "v1", "served": True, "storage": True, "schema": schema}],
        },
    }


@pytest.fixture(scope="module")
def dry_run(tmp_path_factory):
    require("etcd", "kube-apiserver", "kubectl")
    folder, token, port = tmp_path_factory.mktemp("kubernetes"), secrets.token_hex(16), free_port()
    store, peer = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    cert, key = (authority := Authority(folder, "authority")).issue("server")
    (folder / "tokens").write_text(f"{token},admin,admin,system:masters\n")
    (folder / "config").touch()
    etcd = {
        "data-dir": folder / "etcd",
        **dict.fromkeys(("listen-client-urls", "advertise-client-urls"), store),
        **dict.fromkeys(("listen-peer-urls", "initial-advertise-peer-urls"), peer),
        "initial-cluster": f"default={peer}",
    }
    api_server = {
        **dict.fromkeys(("bind-address", "advertise-address"), "127.0.0.1"),
        **dict.fromkeys(("tls-private-key-file", "service-account-signing-key-file"), key),
        "secure-port": port,
        "etcd-servers": store,
        "endpoint-reconciler-type": "none",
        **dict.fromkeys(("tls-cert-file", "service-account-key-file"), cert),
        "token-auth-file": folder / "tokens",
        "service-account-issuer": "test",
        "service-cluster-ip-range": "10.0.0.0/24",
        "disable-admission-plugins": "ServiceAccount",
    }
    kubectl = [
        *("kubectl", f"--kubeconfig={folder / 'config'}", f"--cache-dir={folder}", f"--token={token}"),
        *(f"--server=https://127.0.0.1:{port}", f"--certificate-authority={authority.file}"),
    ]

    def apply(manifests, *flags, status=0):
        listed = json.dumps({"apiVersion": "v1", "kind": "List", "items": list(manifests)})
        return run(*kubectl, "apply", "-f", "-", *flags, input=listed, status=status)

    with (
        background("etcd", *(f"--{name}={value}" for name, value in etcd.items())),
        background("kube-apiserver", *(f"--{name}={value}" for name, value in api_server.items())),
    ):
        wait_until(
            lambda: subprocess.run([*kubectl, "get", "--raw", "/readyz"], capture_output=True).returncode == 0, 120, 1
        )
        labels = {f"pod-security.kubernetes.io/{mode}": "restricted" for mode in ("enforce", "warn")}
        apply([{"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "plant", "labels": labels}}])
        apply(map(stand_in, ("ServiceMonitor", "PrometheusRule")))
        run(*kubectl, "wait", "--for=condition=established", "crd", "--all")
        strictly = ("--namespace=plant", "--dry-run=server", "--validate=strict", "--warnings-as-errors")
        yield lambda manifests, status=0: apply(manifests, *strictly, status=status)


def with_its_pod(manifests):
    """The profile is enforced on pods, and no controller makes one here."""
    template = manifests["Deployment"]["spec"]["template"]
    return [
        *manifests.values(),
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "one"}, "spec": template["spec"]},
    ]


@pytest.mark.parametrize("profile", PROFILES)
def test_each_profile_passes_lint_and_the_restricted_profile(dry_run, profile):
    manifests = rendered("--namespace", "plant", *PROFILES[profile])
    run("helm", "lint", "--strict", CHART, *PROFILES[profile])
    assert dry_run(with_its_pod(manifests)).count("(server dry run)") == len(manifests) + 1
    assert ("PersistentVolumeClaim" in manifests) == ("HorizontalPodAutoscaler" not in manifests)
    (container,) = manifests["Deployment"]["spec"]["template"]["spec"]["containers"]
    on_gpu = ("nvidia.com/gpu" in container["resources"]["limits"], container["image"].endswith("-cuda"))
    assert on_gpu == (profile == "gpu",) * 2


def test_that_check_can_fail(dry_run):
    manifests = rendered("--namespace", "plant")
    del manifests["Deployment"]["spec"]["template"]["spec"]["securityContext"]["seccompProfile"]
    assert "violates PodSecurity" in dry_run(with_its_pod(manifests), status=1)


def test_it_is_closed_by_default():
    manifests = rendered()
    pod = manifests["Deployment"]["spec"]["template"]["spec"]
    flags = dict(word.split("=", 1) for word in pod["containers"][0]["args"][1:])
    assert {"--keys-file", "--tls-cert"} <= flags.keys() and "--allow-unauthenticated" not in flags
    assert pod["terminationGracePeriodSeconds"] >= int(flags["--drain-delay"]) + int(flags["--drain-time"]) + 10
    assert manifests["Service"]["spec"]["clusterIP"] == "None"
    (ingress,) = manifests["NetworkPolicy"]["spec"]["ingress"]
    assert ingress["from"] == [{"podSelector": {"matchLabels": {"plantopt-client": "true"}}}]


def test_the_server_is_told_the_pods_memory_limit():
    (container,) = rendered()["Deployment"]["spec"]["template"]["spec"]["containers"]
    (told,) = (each["valueFrom"] for each in container["env"] if each["name"] == "PLANTOPT_MEMORY_MB")
    assert told == {"resourceFieldRef": {"resource": "limits.memory", "divisor": "1Mi"}}


def test_each_release_misses_its_own_pods():
    down = rendered("--namespace", "plant", *PROFILES["replicated"])["PrometheusRule"]["spec"]["groups"][0]["rules"][0]
    assert down["expr"].endswith('absent(up{job="plantopt",namespace="plant"})')


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("replicaCount=2", "several replicas need PostgreSQL"),
        ("autoscaling.enabled=true", "several replicas need PostgreSQL"),
        ("auth.keysSecret=", "anyone could call"),
        ("tls.secret=,tls.requireClientCertificate=true", "needs tls.secret"),
        ("monitoring.serviceMonitor=true", "would shut Prometheus out"),
        ("replicas=2", "replicas"),
        ("ports.grpc=99999", "grpc"),
    ],
)
def test_it_refuses_values_that_cannot_work(setting, words):
    require("helm")
    assert words in run("helm", "template", CHART, "--set", setting, status=1)
