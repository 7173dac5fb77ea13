#!/bin/sh
# Builds the CPU image as localhost/plantopt with buildah, which needs no daemon. Run it as root, from the repository's root.
# Usage: build.sh [BASE]. Without a base image, debootstrap makes one, so that no registry of images is needed.
set -eu
base=${1:-localhost/plantopt-base}
# Unlike an OCI runtime, this also works inside a container.
export BUILDAH_ISOLATION=chroot

make_base() {
  root=$(mktemp -d)
  trap 'rm -rf --one-file-system "$root"' EXIT
  chmod 755 "$root"
  debootstrap --variant=minbase --include=python3,python3-venv,ca-certificates bookworm "$root" >/dev/null
  rm -f "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/*_*
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$root" /
  buildah config --env PIP_CERT=/etc/ssl/certs/ca-certificates.crt "$container"
  buildah commit --quiet --rm "$container" "$base"
}

[ $# -gt 0 ] || buildah inspect --type image "$base" >/dev/null 2>&1 || make_base
earlier=$(buildah images --quiet localhost/plantopt 2>/dev/null || true)
# pip trusts the authorities that the host trusts, as it must behind a company's proxy.
buildah build --build-arg "BASE=$base" --target cpu --tag localhost/plantopt \
  --volume /etc/ssl/certs/ca-certificates.crt:/etc/ssl/certs/ca-certificates.crt:ro \
  --ignorefile deploy/Dockerfile.dockerignore --file deploy/Dockerfile .
[ -z "$earlier" ] || buildah rmi "$earlier" >/dev/null || true
