import argparse
from pathlib import Path

from appliance.cli import flags
from appliance.cli.output import complain, print_json
from appliance.store import database, reader
from appliance.system import control
from appliance.wording import printout, words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    return print_recordings(flags.strict_settings(arguments).data_path, as_json=arguments.json)


def print_recordings(data_dir: Path, *, as_json: bool) -> int:
    unreadable: list[str] = []
    runs, count = control.ask(data_dir, control.STATUS) is not None, 0
    with database.reading(data_dir) as db:
        for logged in reader.every_recording(data_dir, db, unreadable, daemon_runs=runs):
            count += 1
            for result in logged.results():
                if as_json:
                    print_json(logged.to_json(result))
                    continue
                whose = f"{logged.name}{f', fetus {result.fetus}' if result.extent.twins else ''}"
                started = words.started(logged.started_at, logged.clock_set)
                print(f"{whose}, {started}, {result.extent.seconds / 60:.0f} min: {printout.headline(result)}")
    if not count and not as_json:
        print(f"No recordings in {data_dir}")
    for line in unreadable:
        complain(line)
    return int(bool(unreadable))
