#!/usr/bin/env bash
# Print the path of a CPython 3.12 or newer: $PYTHON if set, else one from PATH, pyenv or uv.
# One that has venv and the C headers comes before one that lacks them. Fails if there is none.
set -euo pipefail
shopt -s nullglob

candidates() {
    if [[ -n ${PYTHON:-} ]]; then
        echo "$PYTHON"
        return
    fi
    type -aP python3 python3.{12..19} python || true
    printf '%s\n' "${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/*/bin/python3
    uv python find --system --no-project '>=3.12' 2>/dev/null || true
}

recent='
import sys, sysconfig
assert sys.version_info >= (3, 12) and sys.implementation.name == "cpython"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(sys._base_executable)'
complete='
import ensurepip, os, sysconfig
assert os.path.exists(sysconfig.get_path("include") + "/Python.h")'

fallback=
while read -r candidate; do
    python=$("$candidate" -I -c "$recent" 2>/dev/null </dev/null) || continue
    if "$python" -I -c "$complete" 2>/dev/null </dev/null; then
        echo "$python"
        exit 0
    fi
    fallback=${fallback:-$python}
done < <(candidates)
[[ -n $fallback ]] && echo "$fallback"
