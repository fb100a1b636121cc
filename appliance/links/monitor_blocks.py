"""A monitor's blocks as samples and marks."""

from appliance.links.feed import Mark
from appliance.trace.samples import MAX_BPM, RATE_HZ, Flag, Quality, Samples, Source, blank_samples, set_flag
from firmware_bridge import series50
from firmware_bridge.dialogues import OWN_NOTE, NoteSent
from firmware_bridge.series50 import Channel, Status, TocoMode, Transducer

QUALITIES = {series50.Quality.GREEN: Quality.GREEN, series50.Quality.YELLOW: Quality.YELLOW}
SOURCES = {Transducer.ULTRASOUND: Source.ULTRASOUND, Transducer.SCALP_ECG: Source.MONITOR_SCALP}
HER_OWN = (Transducer.MATERNAL_ECG, Transducer.EXTERNAL_MATERNAL)
STATUS_FLAGS = {
    Status.COINCIDENCE: Flag.COINCIDENCE,
    Status.TWIN_OFFSET: Flag.TWIN_OFFSET,
    Status.SAMPLES_INSERTED: Flag.INSERTED,
}


def samples_of(block: series50.Ctg) -> Samples:
    samples = blank_samples(RATE_HZ)
    # What a channel sends while the monitor calls it inoperative is no rate, and it is no second transducer.
    first, second, maternal = (
        Channel() if each.inoperative else each for each in (block.fetal1, block.fetal2, block.maternal)
    )
    # A fetal socket can hold her own ECG lead.
    hers = [each for each in (maternal, first, second) if each is maternal or each.transducer in HER_OWN]
    maternal = next((each for each in hers if any(rate.bpm for rate in each.rates)), maternal)
    first, second = (Channel() if each.transducer in HER_OWN else each for each in (first, second))
    for index, channel in enumerate((first, second)):
        samples["fhr_bpm"][:, index] = [rate.bpm * (rate.bpm <= MAX_BPM) for rate in channel.rates]
        samples["quality"][:, index] = [QUALITIES.get(rate.quality, Quality.RED) for rate in channel.rates]
        samples["source"][:, index] = SOURCES.get(channel.transducer, Source.UNKNOWN)
    # Her rate counts whatever its quality: it can only withhold green.
    samples["mhr_bpm"] = [rate.bpm * (rate.bpm <= MAX_BPM) for rate in maternal.rates]
    samples["toco"] = block.toco
    flags = sum(int(flag) for status, flag in STATUS_FLAGS.items() if status in block.status)
    flags += Flag.INTRAUTERINE * (block.toco_mode is TocoMode.INTRAUTERINE)
    flags += Flag.SECOND_TRANSDUCER * (first.transducer in SOURCES and second.transducer in SOURCES)
    samples["flags"] = flags
    set_flag(samples, Flag.AUTOMATIC_MOVEMENT, [rate.movement for rate in first.rates])
    return samples


def mark_of(block: object, *, keep_notes: bool) -> Mark | None:
    match block:
        case series50.MarkerPress():
            return Mark("monitor_mark")
        case NoteSent(text):
            return Mark("printed", text)
        case series50.Note(user, text) if not (user + text).strip().startswith(OWN_NOTE):  # else it has come back
            return Mark("note", text if keep_notes else "")  # a note may hold a name
        case series50.Identity(model, _, software, serial_number):
            return Mark("monitor", f"{model} {software} {serial_number}")
        case series50.Failure(code):
            return Mark("monitor_error", code)
        case series50.BloodPressure(systolic, diastolic, mean, bpm):
            return Mark("blood_pressure", f"{systolic}/{diastolic} ({mean}) mmHg{_pulse(bpm)}")
        case series50.Temperature(celsius):
            return Mark("temperature", f"{celsius:.1f} C")
        case series50.MaternalOxygen(percent, bpm):
            return Mark("maternal_spo2", f"{percent:g}%{_pulse(bpm)}")
    return None


def _pulse(bpm: float | None) -> str:
    return f", pulse {bpm:g}" if bpm else ""
