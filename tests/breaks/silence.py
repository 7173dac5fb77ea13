"""Makes a checker blind to one rule, and notes each rule that is found broken. Run as a module, it is such a server."""

import os
import sys
from pathlib import Path

from plantopt_kernels import assessment

# It holds the files `silenced` and `found`, through which the tests' process and its servers keep in step.
FOLDER_VARIABLE = "PLANTOPT_BREAKS"


def install():
    """Call it before any checker is imported."""
    folder, assess = Path(os.environ[FOLDER_VARIABLE]), assessment.assess

    def blinded(objectives, terms, violations, notices=()):
        checker = sys._getframe(1).f_globals["__name__"].partition(".check")[0].rpartition(".")[2]
        named = [(f"{checker}:{each.rule}", each) for each in violations]
        with (folder / "found").open("a") as found:
            found.writelines({f"{name}\n" for name, _ in named})
        silenced = (folder / "silenced").read_text()
        return assess(objectives, terms, (each for name, each in named if name != silenced), notices)

    assessment.assess = blinded


if __name__ == "__main__":
    from plantopt_service.__main__ import main

    install()
    main()
