#!/usr/bin/env bash
# Make .venv/ with an editable install and the development tools. Repeating it is quick and safe.
# DOLFINx is the FEniCS project's own, from conda-forge, unless nothing here can install that.
set -euo pipefail
cd "$(dirname "$0")/.."

conda=$(type -P micromamba || type -P mamba || type -P conda || true)
# An environment stays of the kind that it was made as.
if [[ ! -d .venv/conda-meta ]]; then
    if [[ -e .venv || -n ${PYTHON:-} ]]; then
        exec bash scripts/setup-wheel.sh
    elif [[ -z $conda ]]; then
        echo "No micromamba, mamba or conda is on PATH, so DOLFINx will be a third party's wheel." \
            "For the FEniCS project's own build, install one of them and remove .venv/." >&2
        exec bash scripts/setup-wheel.sh
    fi
fi

OWN_COMPILER=true bash scripts/system-packages.sh

stack=$(cksum <environment.yml)
if [[ $(cat .venv/stack 2>/dev/null) != "$stack" ]]; then
    if [[ -z $conda ]]; then
        echo ".venv/ does not match environment.yml. Put micromamba, mamba or conda on PATH." >&2
        exit 1
    elif [[ -d .venv/conda-meta ]]; then
        CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true \
            "$conda" env update --prefix "$PWD/.venv" --file environment.yml
    else
        echo "Making .venv/ with $conda"
        "$conda" env create --yes --prefix "$PWD/.venv" --file environment.yml
    fi
    # conda's environments have no bin/activate, so this takes that of Python's own.
    .venv/bin/python -c 'import sys, venv
builder = venv.EnvBuilder()
builder.setup_scripts(builder.ensure_directories(sys.prefix))'
    echo "$stack" >.venv/stack
fi

stamp="$PWD $stack $(cksum <pyproject.toml)"
[[ $(cat .venv/installed 2>/dev/null) != "$stamp" ]] || exit 0
.venv/bin/python scripts/install-beside.py --editable dev docs
echo "$stamp" >.venv/installed
echo "Ready. To use it in this shell: source .venv/bin/activate"
