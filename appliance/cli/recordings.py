import argparse
import sys
from pathlib import Path

from appliance.assessor.results import Result
from appliance.cli import flags
from appliance.cli.output import complain, print_json
from appliance.errors import printable
from appliance.report.tables import SafeCsv, recording_row
from appliance.store.logs import lines_about, logs_in
from appliance.store.reader import Logged
from appliance.system import control
from appliance.wording import printout, words


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_box(parser)
    form = parser.add_mutually_exclusive_group()
    flags.add_json(form)
    form.add_argument("--csv", action="store_true", help="print one row a result")


def run(arguments: argparse.Namespace) -> int:
    return print_recordings(flags.strict_settings(arguments).data_path, as_json=arguments.json, as_csv=arguments.csv)


def print_recordings(data_dir: Path, *, as_json: bool, as_csv: bool = False) -> int:
    table = SafeCsv(sys.stdout)
    runs, count, damaged = control.ask(data_dir, control.STATUS) is not None, 0, []
    with logs_in(data_dir) as logs:
        logs.check()
        for logged in logs.recordings(daemon_runs=runs):
            count += 1
            if logs.complaints:
                logged.find_damage()
            for result in logged.results():
                if as_json:
                    print_json(logged.to_json(result, logs.box_id))
                elif as_csv:
                    row = recording_row(logged.to_json(result, logs.box_id))
                    table.begin(list(row))
                    table.named_row(row)
                else:
                    print(_line(logged, result))
            damaged += [logged.damage_line] if logged.damage else []
        complaints = [*lines_about(logs.complaints), *damaged]
    if not (count or complaints or as_json or as_csv):
        print(printable(f"No recordings in {data_dir}"))
    for line in complaints:
        complain(line)
    return int(bool(complaints))


def _line(logged: Logged, result: Result) -> str:
    whose = f"{logged.name}{f', fetus {result.fetus}' if result.extent.twins else ''}"
    started = words.started(logged.started_at, logged.clock_set)
    damage = f". {logged.damage.words}" if logged.damage else ""
    return f"{whose}, {started}, {result.extent.seconds / 60:.0f} min: {printout.headline(result)}{damage}"
