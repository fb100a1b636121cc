"""From a folder of files to a table."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

import ctgbox
from appliance.cli.main import main
from appliance.study import runs
from appliance.study.analysis import Analysis
from tests import rig as commands
from tests.patients import MINUTE, trace
from tests.rig import CTGBOX, until


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("study")
    for name in ("healthy", "slow", "twins"):
        assert main(["simulate", "--scenario", name, "--output", str(made / f"{name}.csv")]) == 0
    (made / "notes.docx").write_text("not a trace")
    return made


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_manifest_gives_weeks_carries_outcomes_and_loses_no_row(folder, tmp_path, encoding):
    place = os.path.relpath(folder, tmp_path)
    rows = f"File;Weeks;pH;id\r\n{place}/healthy.csv;36+2;7,21;007\r\nlost.csv;38;7,05;=1\r\n{place}/slow.csv;9x;;3\r\n"
    (tmp_path / "study.csv").write_bytes(rows.encode(encoding))
    printed = commands.ctgbox("analyse", "--manifest", tmp_path / "study.csv", "--csv", code=1).stdout
    found = [(row["weeks"], row["pH"], row["id"], bool(row["error"])) for row in csv.DictReader(printed.splitlines())]
    assert found == [("36+2", "7.21", "007", False), ("", "7.05", "'=1", True), ("", "", "3", True)]


def test_a_manifests_totals_are_no_recording_and_its_exponents_are_numbers(folder, tmp_path):
    rows = f"file,p,id\n,-,\n{folder}/healthy.csv,1e-05,12E3\nlost.csv,0.5,7\nTotal,0.50001,\n```\n"
    (tmp_path / "study.csv").write_text(rows)
    found = ctgbox.summarise(ctgbox.analyse(manifest=tmp_path / "study.csv", workers=1))
    assert [(row["p"], row["id"]) for row in found] == [(0.00001, "12E3"), (0.5, "7")]


def test_a_folder_says_what_it_passed_over_and_with_errors_keeps_every_file(folder):
    done = commands.ctgbox("analyse", folder, "lost.csv", "--with-errors", "--json", code=1)
    assert ["error" in json.loads(line) for line in done.stdout.splitlines()] == [False] * 4 + [True]
    assert re.search(r"passed over .*1 ending in .docx", done.stderr)


def test_last_judges_the_end_and_times_still_count_from_the_start_of_the_file(folder):
    (found,) = ctgbox.analyse(folder / "slow.csv", last_minutes=12)
    assert (found["lead_in_s"], found["deciding_minute"]) == (480, 12) and 13 * 60 < found["alarms"][0][
        "seconds"
    ] < 17 * 60


@pytest.mark.parametrize("name", ["plot.png", "plot.svg"])
def test_a_plot(folder, tmp_path, name):
    assert main(["analyse", str(folder / "slow.csv"), "--plot", str(tmp_path / name)]) == 0
    assert (
        "Slow heart" in (tmp_path / name).read_text()
        if name.endswith("svg")
        else Image.open(tmp_path / name).width > 800
    )


def test_arrays_and_series_give_what_the_file_gives(folder):
    read, (from_file,) = ctgbox.read_trace(folder / "slow.csv"), ctgbox.analyse(folder / "slow.csv", weeks=38)
    frame = pd.DataFrame(read)
    others = {name: frame[name] for name in ("toco", "mhr_bpm", "movement")}
    (found,) = ctgbox.analyse_trace(frame.fhr_bpm.astype("Float64"), rate_hz=4, weeks=38, **others)
    assert (found["evaluations"], found["findings"]) == (from_file["evaluations"], from_file["findings"])
    assert pd.DataFrame(ctgbox.summarise([found, from_file])).stv_ms.dtype == float
    assert ctgbox.plot(trace(minutes=2)["fhr_bpm"][:MINUTE, 0], rate_hz=4)._repr_png_().startswith(b"\x89PNG")


def test_a_plain_script_needs_no_main_guard_and_the_import_is_light(folder, tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, ctgbox\n"
        "assert not {'scipy', 'matplotlib', 'pandas', 'reportlab'} & set(sys.modules)\n"
        f"print(len(list(ctgbox.analyse({str(folder)!r}, workers=2))))\n"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True) == "4\n"


@pytest.mark.sweep
def test_dask_gives_the_same_results_in_the_same_order(folder):
    from dask.distributed import Client

    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as client:
        found = list(ctgbox.analyse(folder, executor=client.get_executor()))
    assert found == list(ctgbox.analyse(folder, workers=1))


def dying_on_b(entry, job, folder=None):
    if Path(entry.file).stem == "b":
        os.kill(os.getpid(), signal.SIGKILL)
    return Analysis(entry.file, error="done")


@pytest.mark.sweep
@pytest.mark.parametrize("kind", ["ours", "the caller's", "Dask"])
def test_a_worker_that_is_killed_costs_that_file_only(monkeypatch, kind):
    import dask.distributed

    monkeypatch.setattr(runs, "attempt", dying_on_b)
    with ExitStack() as stack:
        executor = stack.enter_context(ProcessPoolExecutor(2)) if kind == "the caller's" else None
        if kind == "Dask":
            stack.enter_context(dask.config.set({"distributed.scheduler.allowed-failures": 0}))
            client = dask.distributed.Client(
                n_workers=1, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
            )
            executor = stack.enter_context(client).get_executor()
        found = list(ctgbox.analyse(list("abcdefghijkl"), workers=2, executor=executor))
    assert [each["file"] for each in found] == list("abcdefghijkl")
    assert [each["file"] for each in found if each["error"] != "done"] == ["b"] and "worker" in found[1]["error"]


def test_only_so_many_files_are_in_flight():
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *arguments):
            self.submitted += 1
            return super().submit(*arguments)

    with Counting() as executor:
        next(ctgbox.analyse([f"{number}.csv" for number in range(1000)], executor=executor))
        assert executor.submitted < 100


def test_ctrl_c_leaves_no_process_and_keeps_the_rows_written(folder, rig):
    command = (CTGBOX, "analyse", *[folder / "healthy.csv"] * 2000, "--csv", "--workers", 2)
    # A suite that a shell has started in the background ignores Ctrl-C, and would pass that on.
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = rig.spawn(*command, **pipes, start_new_session=True, preexec_fn=heeding)
    lines = [process.stdout.readline() for _ in range(3)]
    workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    os.killpg(process.pid, signal.SIGINT)
    assert (process.wait(30), process.stderr.read(), len(workers)) == (130, "", 2)
    assert {row["verdict"] for row in csv.DictReader(lines + process.stdout.readlines())} == {"met"}
    until(lambda: not any(Path("/proc", pid).exists() for pid in workers))


def test_the_workers_do_not_outlive_a_kill(folder, rig):
    files = [folder / "healthy.csv"] * 200
    process = rig.spawn(CTGBOX, "analyse", *files, "--json", "--workers", 2, stdout=subprocess.PIPE)
    assert process.stdout.readline()
    process.kill()
    process.communicate(timeout=30)  # the pipe stays open for as long as a worker lives


@pytest.mark.sweep
def test_the_worked_study_in_the_manual(data, tmp_path):
    (tmp_path / "ctu-uhb").mkdir()
    for header in sorted(data.glob("ctu-uhb/*.hea"))[2:4]:
        for path in (header, header.with_suffix(".dat")):
            (tmp_path / "ctu-uhb" / path.name).symlink_to(path)
    script = "\n".join(re.findall(r"```python\n(.*?)```", Path("docs/study.md").read_text(), re.DOTALL))
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    table = pd.read_csv(tmp_path / "results.csv")
    assert len(table) == 2 and table.pH.between(6.8, 7.5).all() and table.stv_ms.notna().all()
    assert "Pairs: 2." in (tmp_path / "agreement.html").read_text()
    assert Image.open(tmp_path / "stv.png").width and Image.open(tmp_path / "lowest.png").width
