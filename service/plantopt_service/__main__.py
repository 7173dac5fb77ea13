"""`python -m plantopt_service serve|bench`, which `plantopt serve` and `plantopt bench` run."""

import logging
import os
import shutil
import sys

from plantopt_service.refusals import CannotStart
from plantopt_service.settings import Settings, parse
from plantopt_service.telemetry import logs


def main() -> None:
    command, settings = parse(sys.argv[1:], os.environ)
    logs.configure("warning" if settings.private else settings.log_level)
    _seed_cache(settings)
    # These libraries read their settings once, on import.
    os.environ.setdefault("NUMBA_CACHE_DIR", str(settings.cache_dir / "numba"))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from plantopt_service.server import fill_cache, serve

    try:
        if command == "bench":
            from plantopt_service.bench import bench

            bench(settings)
        elif settings.warm_up == "only":
            fill_cache(settings)
        else:
            serve(settings)
    except CannotStart as error:
        print(f"plantopt {command}: {error}", file=sys.stderr)
        sys.exit(3)
    logging.shutdown()
    sys.stdout.flush()
    # Everything is closed, but a compile cannot be interrupted, and tearing JAX down under one would crash.
    os._exit(0)


def _seed_cache(settings: Settings) -> None:
    """An image's cache is read-only, but new shapes must be added to it."""
    if settings.cache_seed and not (settings.cache_dir / "numba").exists():
        try:
            shutil.copytree(settings.cache_seed, settings.cache_dir, dirs_exist_ok=True)
        except shutil.Error:
            pass  # A mounted folder's own mode and dates cannot be set.
        except OSError as error:
            logging.getLogger("plantopt_service").warning("the cache starts empty: %s", error)


if __name__ == "__main__":
    main()
