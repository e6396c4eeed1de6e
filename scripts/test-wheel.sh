#!/usr/bin/env bash
# Install this clone with pip alone, as a user without conda would, and run a case on two ranks.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
bash scripts/system-packages.sh
.venv/bin/python -m pip wheel --quiet --no-deps --wheel-dir "$work" .
"$(bash scripts/find-python.sh || echo .venv/bin/python)" -m venv "$work/env"
cd "$work"
export PATH=$work/env/bin:$PATH XDG_CACHE_HOME=$work/cache
pip install --quiet --no-compile phasefield_hf-*.whl
python -m phasefield_hf new case.toml --template pressurised
mpirun -n 2 python -m phasefield_hf run case.toml -o out --set output.report=false
python - <<'END'
import phasefield_hf as hf
from phasefield_hf.verification.exact import sneddon_opening

case, widest = hf.load_case("case.toml"), hf.load_results("out").cracks["opening"].max()
(left, _), (right, _) = case.cracks[0].points
pressure = case.cracks[0].pressure - case.in_situ.sigma_yy
error = widest / sneddon_opening(case.rock, pressure, (right - left) / 2, 0.0) - 1
print(f"On the wheel, Sneddon's opening is off by {error:+.2%}.")
assert abs(error) < 0.02
END
