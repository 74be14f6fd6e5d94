#!/usr/bin/env bash
# Runs the named benchmarks, after installing their peers in .peers/. Try --help.
set -euo pipefail
cd "$(dirname "$0")/.."
peers=$PWD/.peers

if ! cmp -s benchmarks/requirements.txt "$peers/requirements.txt"; then
  # No dependencies: the peers must run on the same NumPy as the library.
  python -m pip install --quiet --no-deps --upgrade --target "$peers/python" -r benchmarks/requirements.txt
  cp benchmarks/requirements.txt "$peers/"
fi

has_peers() { "$1" -e 'library(glmnet); library(susieR)' >/dev/null 2>&1; }
export RSCRIPT=${RSCRIPT:-Rscript}
if ! has_peers "$RSCRIPT"; then
  RSCRIPT=$peers/R/bin/Rscript
  if ! has_peers "$RSCRIPT"; then
    conda=$(command -v micromamba || command -v mamba || command -v conda) || {
      echo "R with glmnet and susieR is needed. Set RSCRIPT to such an Rscript," \
        "or install micromamba and this script will fetch them." >&2
      exit 1
    }
    "$conda" create --yes --quiet --prefix "$peers/R" --override-channels -c conda-forge \
      r-base r-glmnet r-susier
  fi
fi

PYTHONPATH=$peers/python exec python -m benchmarks "$@"
