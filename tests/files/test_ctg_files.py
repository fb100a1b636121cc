from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.errors import InputError
from appliance.files.columns.columns import Hints
from appliance.files.signal.ctg import read_ctg
from appliance.trace.gestation import Gestation
from appliance.trace.samples import Flag, Source, has_flag, make_samples

RATES = [140.25, 141.5, 0, 139, 138.75, 0, 150, 151.25] * 3
EXPECTED = make_samples(RATES, toco=12.5, mhr_bpm=80)
START = datetime(2027, 1, 31, 23, 59, 58)  # the rows cross midnight, and a month's end


def table(header="time_s,fhr_bpm,toco,mhr_bpm", time=lambda s: s, missing="0", separator=",", decimal=".", end="\n"):
    rows = [[time(at / 4), bpm or missing, 12.5, 80] for at, bpm in enumerate(RATES)]
    lines = [separator.join(str(cell).replace(".", decimal) for cell in row) for row in rows]
    return end.join([header.replace(",", separator), *lines, ""])


def clock(pattern):
    return lambda seconds: (START + timedelta(seconds=seconds)).strftime(pattern)


@pytest.fixture
def read(tmp_path):
    def written(content, name="trace.csv", rate_hz=None):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_ctg(tmp_path / name, Hints(rate_hz))

    return written


@pytest.mark.parametrize(
    "content",
    [
        *(
            ("Salle d'accouchement é\n" + table()).encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        *(table(separator=separator) for separator in (";", "\t", "|", " ", ", ")),
        table(separator=";", decimal=","),
        *(table(end=end) for end in ("\r\n", "\r", "\n\n", "\n,,,\n", ",\n")),
        *(table(missing=missing) for missing in ("", "NaN", "NA", "-1", "#N/A")),
        table("Time (s),FHR [bpm],UC,MHR"),
        table('"TIME","Fetal heart rate","TOCO","Maternal HR"'),
        table("time_ms,fhr,uc,mhr", lambda seconds: round(1000 * seconds)),
        table("t,fhr,uc,mhr", lambda seconds: 1.8e9 + seconds),
        table("t,fhr,uc,mhr", lambda seconds: round(seconds, 1)),
        *(
            table("time,fhr,uc,mhr", clock(pattern))
            for pattern in (
                "%H:%M:%S.%f",
                "%H:%M:%S",
                "%M:%S.%f",
                "%Y-%m-%dT%H:%M:%S.%f+01:00",
                "%d/%m/%Y %H:%M:%S",
                "%m/%d/%y %I:%M:%S %p",
                "%d-%b-%Y %H:%M:%S",
            )
        ),
        "sep=,\nFHR\nBed,3\n\n" + table(),
        table("time_s,fhr_bpm,toco,mhr_bpm\ns,bpm,units,bpm"),
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(read, content):
    trace = read(content)
    assert np.array_equal(trace.samples, EXPECTED) and not trace.warnings


def test_a_workbook_with_a_cover_sheet_and_real_dates(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes"])
    sheet = workbook.create_sheet()
    for row in [["Ward 3"], [], ["Time", "FHR", "UC", "MHR"]]:
        sheet.append(row)
    for at, bpm in enumerate(RATES):
        sheet.append([START + timedelta(seconds=at / 4), bpm or None, 12.5, 80])
    workbook.save(tmp_path / "trace.xlsx")
    assert np.array_equal(read_ctg(tmp_path / "trace.xlsx").samples, EXPECTED)


@pytest.mark.parametrize("rate_hz", [1, 2, 4])
def test_slower_rows_hold_and_missing_rows_stay_a_gap(read, rate_hz):
    rows = "".join(f"{at / rate_hz},{130 + at},{at == 1}\n" for at in range(12) if at not in (5, 6))
    samples = read(f"time,fhr,movement\n{rows}").samples
    assert samples["fhr_bpm"][:, 0].tolist() == [
        (130 + at) * (at not in (5, 6)) for at in range(12) for _ in range(4 // rate_hz)
    ]
    assert has_flag(samples, Flag.MOVEMENT).sum() == 1


@pytest.mark.parametrize("form", ["time,fhr", "rr_ms"])
def test_one_row_a_beat(read, form):
    intervals_s = 0.43 + 0.03 * np.sin(np.arange(300) / 9)
    rows = zip(np.cumsum(intervals_s), intervals_s, strict=True)
    trace = read(
        "\n".join([form, *(f"{1000 * rr:.2f}" if form == "rr_ms" else f"{at:.4f},{60 / rr:.2f}" for at, rr in rows)])
    )
    assert np.diff(trace.beats_s) == pytest.approx(intervals_s[1:], abs=2e-4)
    assert len(trace.samples) == pytest.approx(4 * intervals_s.sum(), abs=2) and trace.samples["fhr_bpm"][:, 0].all()


@pytest.mark.parametrize(
    ("text", "toco"), [("140\n0\n141\n", 0), ("140;9\n0;9\n141;9\n", 9), ("140;9;2\r\n0;9;0\r\n141;9;1", 9)]
)
def test_stvcalc_text(read, text, toco):
    samples = read(text, "trace.prn").samples
    assert (samples["fhr_bpm"][:, 0].tolist(), samples["toco"].tolist()) == ([140, 0, 141], [toco] * 3)


def test_binary_formats_and_their_truncation(read):
    fhrm = read(bytes(4) + bytes.fromhex("3102 0000 4001 19 42") * 3 + b"\x31", "a.fhrm")
    assert fhrm.samples[["mhr_bpm", "toco", "flags"]].tolist() == [(80, 12.5, Flag.INTRAUTERINE)] * 3
    assert fhrm.samples["source"][0, 0] == Source.MONITOR_SCALP and "cut short" in fhrm.warnings[0]
    assert read(bytes(4) + bytes.fromhex("3102 5802 19 00"), "a.FHR").samples["fhr_bpm"].tolist() == [[140.25, 150]]
    mosos = read(bytes(8) + bytes.fromhex("310a 320a 3306 0000 4009 4409 8040 0000"), "a.ctg").samples
    assert mosos["fhr_bpm"].T.tolist() == [[0] * 4, [140.25, 140.5, 140.75, 0]]
    assert (mosos["mhr_bpm"].tolist(), mosos["toco"].tolist()) == ([80, 80, 81, 81], [50, 50, 25, 25])


def test_a_table_cut_in_mid_line_gives_what_it_holds(read):
    trace = read(table()[:-12])
    assert np.array_equal(trace.samples, EXPECTED[:-1]) and "cut short" in trace.warnings[0]


def test_wfdb_with_its_gestation_whole_and_truncated(data, tmp_path):
    trace = read_ctg(data / "ctu-uhb/1001")
    assert (len(trace.samples), trace.samples["fhr_bpm"][0, 0], trace.gestations) == (
        19_200,
        150.5,
        ((0, Gestation(37)),),
    )
    for ending, size in ((".hea", None), (".dat", 4002)):
        (tmp_path / f"1001{ending}").write_bytes((data / f"ctu-uhb/1001{ending}").read_bytes()[:size])
    cut = read_ctg(tmp_path / "1001.dat")
    assert np.array_equal(cut.samples, trace.samples[:1000]) and cut.warnings


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (b"", "a.csv", "empty"),
        ("time_s,fhr_bpm\n", "a.csv", "no samples"),
        ("name,age\nx,3\n", "a.csv", "no column of fetal heart rates"),
        ("fhr\n140\n141\n", "a.csv", "--rate"),
        ("time,fhr\n0,140\n250,141\n500,140\n", "a.csv", "--rate"),
        ("time,fhr\n0,140\n1,141\n0.5,140\n", "a.csv", "line 4: the time runs backwards"),
        ("time,fhr\n0,140\n0.25,high\n0.5,140\n", "a.csv", "line 3: 'high' is not a number"),
        ("time,fhr\n0,140,5\n0,25,141,5\n", "a.csv", "decimal commas"),
        ("time,fhr,hr\n0,140,80\n", "a.csv", "rename one"),
        ("time,fhr\n0,560\n0.25,562\n", "a.csv", "not in beats a minute"),
        ("time,fhr\n0,140\n0.25,140\n0.5,140\n700000,140\n", "a.csv", "7 days"),
        (np.random.default_rng(1).bytes(5000), "a.csv", "not text"),
        *(
            (b"Dear colleague, here is the trace.\n" * 40, f"a.{ending}", "not")
            for ending in ("fhrm", "fhr", "ctg", "xlsx", "hea")
        ),
    ],
)
def test_what_cannot_be_read_names_the_file_and_the_cause(read, content, name, words):
    with pytest.raises(InputError, match=f"{name}: .*{words}"):
        read(content, name)


@pytest.mark.parametrize(("size", "name", "words"), [(10**9 + 1, "a.csv", "1 GB"), (2 * 10**7, "a.fhrm", "7 days")])
def test_too_large_is_refused_unread(tmp_path, size, name, words):
    with (tmp_path / name).open("wb") as file:
        file.truncate(size)
    with pytest.raises(InputError, match=words):
        read_ctg(tmp_path / name)


def test_the_rate_flag_settles_it(read):
    assert read("fhr\n140,25\n141,5\n", rate_hz=2).samples["fhr_bpm"][:, 0].tolist() == [140.25, 140.25, 141.5, 141.5]


@given(st.integers(0, len(table())), st.integers(0, 9), st.text(max_size=6))
def test_any_damage_gives_a_trace_or_one_line(tmp_path_factory, at, length, text):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes((table()[:at] + text + table()[at + length :]).encode())
    try:
        assert np.isfinite(read_ctg(path).samples["fhr_bpm"]).all()
    except InputError as error:
        assert "\n" not in str(error)
