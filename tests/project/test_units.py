import configparser
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.rig import CTGBOX

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")


def test_the_daemon_is_supervised_and_never_given_up():
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read("systemd/ctgbox.service")
    service = unit["Service"]
    assert (service["Type"], service["Restart"], unit["Unit"]["StartLimitIntervalSec"]) == ("notify", "always", "0")
    assert (service["User"], service["PrivateNetwork"]) == ("ctgbox", "yes") and int(service["WatchdogSec"]) <= 30
    assert subprocess.run([CTGBOX, *service["ExecStopPost"].split()[1:]]).returncode == 0


@needs_systemd
def test_every_unit_verifies(tmp_path):
    for unit in (*Path("systemd").glob("*.service"), *Path("systemd").glob("*.path")):
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/ctgbox/bin/ctgbox", CTGBOX))
    done = subprocess.run(
        ["systemd-analyze", "verify", "--recursive-errors=no", *tmp_path.iterdir()], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@needs_systemd
def test_the_daemons_exposure_is_3_or_less():
    command = ["systemd-analyze", "security", "--offline=true", "--threshold=30", "systemd/ctgbox.service"]
    assert subprocess.run(command, capture_output=True).returncode == 0
