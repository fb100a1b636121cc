import argparse
import fcntl
import tempfile
from pathlib import Path

from appliance.cli import flags
from appliance.errors import UsageError, printable
from appliance.export.stick import serve_stick
from appliance.export.volume import UsbVolume


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)
    parser.add_argument("device", type=Path, metavar="DEVICE", help="the stick's partition")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.device.is_block_device():
        raise UsageError(f"{arguments.device}: it is not a disk; to export to a folder, use ctgbox export")
    settings, mistakes = flags.lenient_settings(arguments)
    # The lock is on this very file, which needs no writing: a card that has gone read-only must still export.
    with tempfile.TemporaryDirectory() as root, Path(__file__).open("rb") as lock:
        volume = UsbVolume(arguments.device, Path(root))
        if volume.is_system_disk():
            print(printable(f"{arguments.device} is in use, and is left alone"))
            return 0
        fcntl.flock(lock, fcntl.LOCK_EX)  # there is one screen and one OK, so sticks take turns
        if volume.is_present():
            print(serve_stick(volume, settings, settings_are_sound=not mistakes))
    return 0
