import argparse

from appliance.cli import flags
from appliance.cli.output import print_json, print_rows
from appliance.errors import printable
from appliance.system import control
from firmware_bridge.tunings import Tuning

NOT_RUNNING: control.Message = {
    "running": False,
    **dict.fromkeys(("recording", "seconds", "fhr_bpm", "verdict")),
    "faults": [],
    "findings": [],
    "deciding_minute": None,
    "as_published": False,
    "lamps": dict.fromkeys(("white", "green", "yellow", "red"), "off"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    # A box that runs on in spite of a wrong setting must still be able to say so.
    data_dir = flags.lenient_settings(arguments)[0].data_path
    status = control.ask(data_dir, control.STATUS)
    if status is None:
        flags.strict_settings(arguments)
    if arguments.json:
        print_json(status or NOT_RUNNING)
    elif status is None:
        print(printable(f"ctgbox is not running on {data_dir}"))
    else:
        if status.get("earlier"):
            print(status["earlier"])
        print(f"{status['headline']}: {status['message']}".rstrip(": "))
        rows = [("Lamps", ", ".join(f"{lamp} {state}" for lamp, state in status["lamps"].items()))]
        if status.get("screen", status["headline"]) != status["headline"]:
            rows.append(("Screen", f"now shows {status['screen']}"))
        if status["alarm"]:
            rows.append(("Alarm", status["alarm"]))
        if status["recording"]:
            rates = " and ".join(f"{bpm:.0f} bpm" for bpm in (status["fhr_bpm"], status["fhr2_bpm"]) if bpm)
            rows.append(("Recording", f"{status['recording']}, {status['seconds'] // 60} min, {rates or 'no rate'}"))
        found = (status.get("ports", {}).get("monitor") or {}).get("found")
        rows += [("Monitor", Tuning(**found).words)] if found else []
        rows += [("Concern", words) for words in status["concerns"] if words not in status["faults"]]
        print_rows(rows + [("Fault", words) for words in status["faults"]])
    return 0
