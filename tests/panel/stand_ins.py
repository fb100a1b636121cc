import numpy as np

ARGUMENTS = {0x20: 1, 0x21: 2, 0x22: 2, 0x81: 1, 0x8D: 1, 0xA8: 1, 0xD3: 1, 0xD5: 1, 0xD9: 1, 0xDA: 1, 0xDB: 1}


class Bus:
    """An I2C bus with a controller on it, which works out its picture from the bytes alone."""

    def __init__(self, controller):
        self.paged = controller == "sh1106"
        self.memory, self.at, self.is_on = np.zeros(1024, np.uint8), 0, False
        self.error, self.writes_left, self.times_off = None, 0, 0
        self.written = []

    def write_i2c_block_data(self, address, control, data):
        assert address == 0x3C
        self.writes_left -= 1
        if self.error and self.writes_left < 0:
            raise self.error
        self.written.append((control, list(data)))
        if control == 0x40:
            self.memory[self.at : self.at + len(data)] = data
            self.at += len(data)
            return
        codes = iter(data)
        for code in codes:
            for _ in range(0 if self.paged and code == 0x20 else ARGUMENTS.get(code, 0)):
                next(codes)
            if code in (0xAE, 0xAF):
                self.is_on = code == 0xAF
                self.times_off += not self.is_on
            elif code == 0x22 or (self.paged and 0xB0 <= code <= 0xB7):
                self.at = 128 * (code - 0xB0) * self.paged

    def picture(self):
        pages = np.unpackbits(self.memory.reshape(8, 1, 128), axis=1, bitorder="little")
        return pages.reshape(64, 128).astype(bool) & self.is_on


class Gpio:
    BCM, OUT, IN, PUD_UP, LOW, HIGH = 11, 0, 1, 22, 0, 1

    def __init__(self):
        self.levels, self.pulled_up, self.held, self.error = {}, set(), set(), None

    def setwarnings(self, wanted):
        pass

    def setmode(self, mode):
        assert mode == self.BCM

    def setup(self, pin, direction, initial=None, pull_up_down=None):
        if self.error:
            raise self.error
        if direction == self.OUT:
            self.levels[pin] = initial
        elif pull_up_down == self.PUD_UP:
            self.pulled_up.add(pin)

    def output(self, pin, level):
        if self.error or pin not in self.levels:
            raise self.error or RuntimeError("not an output")
        self.levels[pin] = level

    def input(self, pin):
        return int(pin in self.pulled_up and pin not in self.held)

    def cleanup(self):
        self.pulled_up.clear()
