"""Series 50 framing (Philips M1350-9074S): bytes in, checked payloads out, and the reverse.

No I/O. Chunking does not change the result, and at most one payload is buffered.
"""

from binascii import crc_hqx
from dataclasses import dataclass
from enum import Enum, auto

from firmware_bridge.damage import Damaged

DLE, STX, ETX = 0x10, 0x02, 0x03
MAX_PAYLOAD_BYTES = 512
CRC_BYTES = 2


@dataclass(frozen=True)
class Frame:
    payload: bytes


def encode_frame(payload: bytes) -> bytes:
    wire = bytes([DLE, STX]) + payload.replace(bytes([DLE]), bytes([DLE, DLE])) + bytes([DLE, ETX])
    return wire + crc_hqx(wire, 0).to_bytes(CRC_BYTES, "big")


class _State(Enum):
    HUNTING = auto()
    HUNTING_AFTER_DLE = auto()
    BODY = auto()
    BODY_AFTER_DLE = auto()
    CRC = auto()


class FrameDecoder:
    def __init__(self) -> None:
        self._state = _State.HUNTING
        self._payload = bytearray()
        self._crc = bytearray()

    def feed(self, data: bytes) -> list[Frame | Damaged]:
        return [event for byte in data if (event := self._take(byte)) is not None]

    def _take(self, byte: int) -> Frame | Damaged | None:
        match self._state:
            case _State.HUNTING_AFTER_DLE if byte == STX:
                self._begin()
            case _State.HUNTING | _State.HUNTING_AFTER_DLE:
                self._state = _State.HUNTING_AFTER_DLE if byte == DLE else _State.HUNTING
            case _State.BODY if byte == DLE:
                self._state = _State.BODY_AFTER_DLE
            case _State.BODY_AFTER_DLE if byte == STX:
                damaged = self._drop("cut short")
                self._begin()
                return damaged
            case _State.BODY_AFTER_DLE if byte == ETX:
                self._state = _State.CRC
            case _State.BODY_AFTER_DLE if byte != DLE:
                return self._drop("bad escape")
            case _State.BODY | _State.BODY_AFTER_DLE:
                if len(self._payload) == MAX_PAYLOAD_BYTES:
                    return self._drop("too long")
                self._payload.append(byte)
                self._state = _State.BODY
            case _State.CRC:
                self._crc.append(byte)
                if len(self._crc) == CRC_BYTES:
                    return self._finish()
        return None

    def _begin(self) -> None:
        self._payload.clear()
        self._crc.clear()
        self._state = _State.BODY

    def _drop(self, cause: str) -> Damaged:
        self._state = _State.HUNTING
        return Damaged(cause, bytes(self._payload))

    def _finish(self) -> Frame | Damaged:
        payload = bytes(self._payload)
        if encode_frame(payload)[-CRC_BYTES:] != self._crc:
            return self._drop("wrong CRC")
        self._state = _State.HUNTING
        return Frame(payload)
