"""Technical faults, in the words that the screen shows. docs/troubleshooting.md is keyed by them."""

from dataclasses import dataclass
from enum import Enum


class FaultKind(Enum):
    """The most pressing first. {} stands for the fault's detail."""

    SETTINGS = "Settings: {}"
    PORT_MISSING = "{} not connected: check the cable"
    PORT_BUSY = "{} port is used by another program"
    PORT_DENIED = "{} port: no permission"
    PORT_UNUSABLE = "{} port is not a serial port"
    MONITOR_SILENT = "Monitor silent: check power, cable and mode"
    WRONG_BAUD = "Monitor unreadable: check the baud rate"
    NOISE = "Only noise from monitor: check the cable"
    MONITOR_ERROR = "Monitor reports error {}"
    MONITOR_RESTARTED = "Monitor restarted"
    ECG_SILENT = "ECG board silent: check power and cable"
    ECG_UNREADABLE = "ECG unreadable: check baud and protocol"
    ECG_CLOCK = "ECG sample rate is wrong: beats not used"
    DAMAGED_DATA = "{} data damaged: check the cable"
    DISK_FULL = "Not saving: storage full"
    DISK_READ_ONLY = "Not saving: storage is read-only"
    DISK_FAILED = "Not saving: storage failed"
    LOG_TOO_NEW = "Log is from a newer version: using another"
    LOG_SET_ASIDE = "Damaged log set aside: new one begun"
    EXPORT_SOON = "Storage nearly full: export to USB soon"
    SCREEN = "Screen not working"
    PINS = "Lamps and buttons not working"


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    detail: str = ""

    @property
    def words(self) -> str:
        return self.kind.value.format(self.detail)


def by_urgency(faults: set[Fault]) -> tuple[Fault, ...]:
    return tuple(sorted(faults, key=lambda fault: (list(FaultKind).index(fault.kind), fault.detail)))
