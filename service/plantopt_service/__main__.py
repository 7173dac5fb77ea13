"""`python -m plantopt_service serve|bench`, which `plantopt serve` and `plantopt bench` run."""

import logging
import os
import sys

from plantopt_kernels.runtime import cache_folder
from plantopt_service.refusals import CannotStart
from plantopt_service.settings import parse
from plantopt_service.telemetry import logs


def main() -> None:
    command, settings = parse(sys.argv[1:], os.environ)
    logs.configure("warning" if settings.private else settings.log_level)
    if settings.cache_seed:
        cache_folder.seed(settings.cache_dir, settings.cache_seed)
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


if __name__ == "__main__":
    main()
