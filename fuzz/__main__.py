"""`make fuzz SECONDS_EACH=60`. Findings land in build/fuzz; once mended, they go in tests/test_fuzz_findings.py."""

import subprocess
import sys
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["appliance", "firmware_bridge"]):
    from fuzz.targets import TARGETS

seconds, *chosen = sys.argv[1:] or ["30"]
if not chosen:
    failed = [name for name in TARGETS if subprocess.run([sys.executable, "-m", "fuzz", seconds, name]).returncode]
    sys.exit(f"fuzz: findings in {', '.join(failed)}" if failed else 0)

target, seeds = TARGETS[chosen[0]]
corpus = Path("build/fuzz", chosen[0])
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(seeds):
    (corpus / f"seed-{number}").write_bytes(seed)
warnings.simplefilter("error", RuntimeWarning)
limits = [f"-max_total_time={seconds}", "-max_len=2000", "-timeout=20", "-verbosity=0", "-print_final_stats=1"]
atheris.Setup(["fuzz", str(corpus), f"-artifact_prefix={corpus}-", *limits], lambda data: target(data))
atheris.Fuzz()
