#!/bin/sh
# Installs the server under a folder, with bytecode and a filled compile cache.
# Usage, from the repository's root: install.sh FOLDER REQUIREMENTS
set -eu
folder=$1

python3 -m venv "$folder/venv"
pip="$folder/venv/bin/python -m pip --no-cache-dir"
$pip install --quiet --no-compile --no-deps --requirement "$2"
$pip install --quiet --no-compile --no-deps .
$pip check

# Bytecode is valid for one date of a source file, and an image keeps dates in whole seconds.
find "$folder/venv" -name '*.py' -exec touch -t 202001010000 {} +
"$folder/venv/bin/python" -m compileall -q -f -j 0 -x '/tests/' "$folder/venv/lib"

env -u NUMBA_CACHE_DIR "$folder/venv/bin/plantopt" serve --warm-up only --device cpu --cache-dir "$folder/cache"
chmod -R a+rX "$folder"
