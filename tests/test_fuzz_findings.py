"""What `make fuzz` has found, cut down to the cause."""

import pytest

from appliance.config import load_settings
from appliance.errors import InputError
from appliance.files.signal.ctg import read_ctg
from appliance.files.signal.ecg import open_ecg
from fuzz.targets import TARGETS, edf_seed


@pytest.mark.parametrize(("name", "text"), [("a.csv", "time,fhr\n0,140,,\n"), ("a.prn", "140;9;2;;\n")])
def test_empty_cells_beyond_the_last_column(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert read_ctg(tmp_path / name).samples["fhr_bpm"][:, 0].tolist() == [140]


def test_the_home_of_a_user_who_does_not_exist(tmp_path):
    (tmp_path / "a.toml").write_text('data_dir = "~nobody-at-all/log"')
    assert load_settings(tmp_path / "a.toml")[0].data_path == tmp_path / "~nobody-at-all/log"


def test_an_edf_signal_with_no_samples_in_a_record(tmp_path):
    seed, samples_a_record = edf_seed(), 256 + 2 * 216
    (tmp_path / "a.edf").write_bytes(seed[:samples_a_record] + b"0       " + seed[samples_a_record + 8 :])
    with pytest.raises(InputError, match=r"a\.edf: it holds no samples"):
        list(open_ecg(tmp_path / "a.edf").blocks())


def test_a_bdf_that_ends_within_its_header(tmp_path):
    (tmp_path / "a.bdf").write_bytes(b"\xffBIOSEMI" + edf_seed(4, "FHR")[8:760])
    with pytest.raises(InputError, match=r"a\.bdf: it holds no samples"):
        read_ctg(tmp_path / "a.bdf")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("onset", [b"+inf\x14\x14", b"+nan\x14\x14"])
def test_an_edf_whose_records_begin_at_no_time(tmp_path, onset):
    with_breaks = edf_seed(4, "FHR").replace(b"EDF+C", b"EDF+D")
    (tmp_path / "a.edf").write_bytes(with_breaks.replace(b"+0\x14\x14\0\0", onset))
    with pytest.raises(InputError, match=r"a\.edf: .* damaged"):
        read_ctg(tmp_path / "a.edf")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("read", "name", "text"),
    [
        (read_ctg, "a.csv", "time_s,fhr_bpm\n,140\n0.25,141\n"),
        (read_ctg, "a.json", '[{"t": 0, "fhr": 140}, {"fhr": 141}]'),
        (open_ecg, "a.csv", "time_s,ecg_uv\n0,1\n0,2\n"),
    ],
)
def test_rows_with_one_time_between_them(tmp_path, read, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=rf"{name}: its times do not rise evenly"):
        read(tmp_path / name)


@pytest.mark.parametrize("name", TARGETS)
def test_every_truncation_of_a_seed_passes_its_targets_checks(name):
    target, seeds = TARGETS[name]
    for seed in seeds:
        for length in range(0, len(seed) + 1, max(len(seed) // 60, 1)):
            target(seed[:length])
