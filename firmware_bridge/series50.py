"""Series 50 blocks (Philips M1350-9074S): a payload in, a frozen event out, and the reverse. No I/O.

A rate of 0 means no signal. A block of a known type that is too short is `Damaged`; one of an unknown
type, or a vendor's block that borrows the note type, is `Unknown`.
"""

import struct
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from firmware_bridge.damage import Damaged
from firmware_bridge.series50_frames import FrameDecoder, encode_frame

SAMPLES_PER_BLOCK = 4

# Status, 4 x HR1, 4 x HR2, 4 x maternal rate, 4 x toco, HR mode, toco mode. Fetal SpO2 may follow.
CTG_LAYOUT = struct.Struct(">H12H4BHB")
PRESSURE_LAYOUT = struct.Struct(">4H")
OXYGEN_LAYOUT = struct.Struct(">BH")
IDENTITY_FIELDS = (slice(0, 6), slice(6, 9), slice(9, 16), slice(16, 26))
RATE_MASK = 0x07FF
MOVEMENT_SHIFT, QUALITY_SHIFT = 11, 13
MODE_SHIFTS = (12, 8, 4)  # HR1, HR2, maternal: the inoperative bit, with three source bits above it
RATE_UNAVAILABLE = (0x0000, 0xFFFF)


class Status(IntFlag):
    MOVEMENT_DETECTION = 0x0001
    TWIN_OFFSET = 0x0002
    DECG_LOGIC = 0x0020
    COINCIDENCE = 0x0100
    TELEMETRY = 0x0200
    FETAL_SPO2 = 0x0800
    SAMPLES_DELETED = 0x2000
    SAMPLES_INSERTED = 0x4000
    MONITOR_ON = 0x8000


class Quality(IntEnum):
    RED = 0
    YELLOW = 1
    GREEN = 2
    RESERVED = 3


class Transducer(IntEnum):
    NONE = 0
    ULTRASOUND = 1
    SCALP_ECG = 2
    MATERNAL_ECG = 3
    EXTERNAL_MATERNAL = 4
    UNKNOWN = 7

    @classmethod
    def _missing_(cls, value: object) -> "Transducer":
        return cls.UNKNOWN


class TocoMode(IntEnum):
    NONE = 0
    EXTERNAL = 4
    INTRAUTERINE = 5
    UNKNOWN = 7

    @classmethod
    def _missing_(cls, value: object) -> "TocoMode":
        return cls.UNKNOWN


@dataclass(frozen=True)
class Rate:
    bpm: float = 0.0
    quality: Quality = Quality.RED
    movement: bool = False


@dataclass(frozen=True)
class Channel:
    rates: tuple[Rate, ...] = (Rate(),) * SAMPLES_PER_BLOCK
    transducer: Transducer = Transducer.NONE
    inoperative: bool = False


@dataclass(frozen=True)
class Ctg:
    """One second, oldest sample first."""

    fetal1: Channel = Channel()
    fetal2: Channel = Channel()
    maternal: Channel = Channel()
    toco: tuple[float, ...] = (0.0,) * SAMPLES_PER_BLOCK
    toco_mode: TocoMode = TocoMode.NONE
    status: Status = Status.MONITOR_ON
    fetal_spo2_percent: int | None = None


@dataclass(frozen=True)
class Identity:
    model: str
    protocol: str
    software: str
    serial_number: str


@dataclass(frozen=True)
class MarkerPress:
    pass


@dataclass(frozen=True)
class Note:
    user: str
    text: str


@dataclass(frozen=True)
class Failure:
    code: str


@dataclass(frozen=True)
class BloodPressure:
    systolic_mmhg: int
    diastolic_mmhg: int
    mean_mmhg: int
    maternal_bpm: float | None


@dataclass(frozen=True)
class Temperature:
    celsius: float


@dataclass(frozen=True)
class MaternalOxygen:
    spo2_percent: float
    maternal_bpm: float | None


@dataclass(frozen=True)
class Request:
    block_type: str


@dataclass(frozen=True)
class Go:
    pass


@dataclass(frozen=True)
class Halt:
    pass


@dataclass(frozen=True)
class ChooseRevision:
    revision: str


@dataclass(frozen=True)
class Unknown:
    payload: bytes


FromMonitor = Ctg | Identity | MarkerPress | Note | Failure | BloodPressure | Temperature | MaternalOxygen
Block = FromMonitor | Request | Go | Halt | ChooseRevision | Unknown


class BlockDecoder:
    def __init__(self) -> None:
        self._frames = FrameDecoder()

    def feed(self, data: bytes) -> list[Block | Damaged]:
        return [frame if isinstance(frame, Damaged) else _decode(frame.payload) for frame in self._frames.feed(data)]


def was_ctg(damaged: Damaged) -> bool:
    """Is a second of trace lost with it? Told by the type byte, or by the length if that byte was hit."""
    return damaged.remains[:1] == b"C" or len(damaged.remains) - CTG_LAYOUT.size in (1, 2)


def encode(block: Block) -> bytes:
    return encode_frame(_payload(block))


def _decode(payload: bytes) -> Block | Damaged:
    data = payload[1:]
    try:
        match payload[:1]:
            case b"C":
                return _decode_ctg(data)
            case b"I":
                return Identity(*(_text(data[field]).strip() for field in IDENTITY_FIELDS))
            case b"M" if data == b"M":
                return MarkerPress()
            case b"N" if data[0] < len(data):
                return Note(_text(data[1 : 1 + data[0]]), _text(data[1 + data[0] :]))
            case b"F":
                return Failure(_text(data[:3]))
            case b"P":
                systolic, diastolic, mean, rate = PRESSURE_LAYOUT.unpack_from(data)
                return BloodPressure(systolic, diastolic, mean, _optional_bpm(rate))
            case b"T":
                return Temperature((250 + data[0]) / 10)
            case b"S":
                spo2, rate = OXYGEN_LAYOUT.unpack_from(data)
                return MaternalOxygen(spo2 / 2, _optional_bpm(rate))
            case b"?":
                return Request(_text(data[:1]))
            case b"G":
                return Go()
            case b"H":
                return Halt()
            case b"V":
                return ChooseRevision(_text(data[:3]))
    except (struct.error, IndexError):
        return Damaged("too short", payload)
    return Unknown(payload)


def _decode_ctg(data: bytes) -> Ctg:
    status, *words, hr_mode, toco_mode = CTG_LAYOUT.unpack_from(data)
    fetal1, fetal2, maternal = (
        Channel(
            tuple(_decode_rate(word) for word in words[4 * index : 4 * index + 4]),
            Transducer(hr_mode >> shift + 1 & 7),
            bool(hr_mode >> shift & 1),
        )
        for index, shift in enumerate(MODE_SHIFTS)
    )
    spo2 = data[CTG_LAYOUT.size] if len(data) > CTG_LAYOUT.size else 0
    return Ctg(
        fetal1,
        fetal2,
        maternal,
        tuple(byte / 2 for byte in words[12:]),
        TocoMode(toco_mode >> 1 & 7),
        Status(status),
        spo2 if 0 < spo2 < 0x80 else None,
    )


def _decode_rate(word: int) -> Rate:
    return Rate((word & RATE_MASK) / 4, Quality(word >> QUALITY_SHIFT & 3), word >> MOVEMENT_SHIFT & 3 == 1)


def _optional_bpm(word: int) -> float | None:
    return None if word in RATE_UNAVAILABLE else word / 4


def _text(data: bytes) -> str:
    return "".join(chr(byte) if 0x20 <= byte < 0x7F else "?" for byte in data)


def _payload(block: Block) -> bytes:
    match block:
        case Ctg():
            return b"C" + _encode_ctg(block)
        case Identity(model, protocol, software, serial_number):
            return f"I{model:6.6}{protocol:3.3}{software:7.7}{serial_number:10.10}".encode()
        case MarkerPress():
            return b"MM"
        case Note(user, text):
            return b"N" + bytes([len(user)]) + (user + text).encode("ascii", "replace")
        case Failure(code):
            return b"F" + code.encode()
        case BloodPressure(systolic, diastolic, mean, bpm):
            return b"P" + PRESSURE_LAYOUT.pack(systolic, diastolic, mean, round(4 * (bpm or 0)))
        case Temperature(celsius):
            return b"T" + bytes([round(celsius * 10) - 250])
        case MaternalOxygen(spo2, bpm):
            return b"S" + OXYGEN_LAYOUT.pack(round(2 * spo2), round(4 * (bpm or 0)))
        case Request(block_type):
            return b"?" + block_type.encode()
        case Go():
            return b"G"
        case Halt():
            return b"H"
        case ChooseRevision(revision):
            return b"V" + revision.encode()
        case Unknown(payload):
            return payload


def _encode_ctg(block: Ctg) -> bytes:
    channels = (block.fetal1, block.fetal2, block.maternal)
    words = [
        min(round(rate.bpm * 4), RATE_MASK) | rate.movement << MOVEMENT_SHIFT | rate.quality << QUALITY_SHIFT
        for channel in channels
        for rate in channel.rates
    ]
    hr_mode = sum(
        (channel.transducer << 1 | channel.inoperative) << shift
        for channel, shift in zip(channels, MODE_SHIFTS, strict=True)
    )
    toco = [min(max(round(value * 2), 0), 255) for value in block.toco]
    fixed = CTG_LAYOUT.pack(block.status, *words, *toco, hr_mode, block.toco_mode << 1)
    return fixed + bytes([block.fetal_spo2_percent or 0])
