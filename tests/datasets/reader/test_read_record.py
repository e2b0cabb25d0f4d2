import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from companion import InputError
from companion.datasets import read_record
from companion.datasets._reader import formats

CLEAN = "time,u,y\n0,1.5,20.25\n0.5,-2,\n1,0.125,21.5\n1.5,3,1200.5\n"
FULL = CLEAN.replace("-2,", "-2,NaN")
BODY = FULL.partition("\n")[2]
U, Y = [1.5, -2, 0.125, 3], [20.25, np.nan, 21.5, 1200.5]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, inputs="u", outputs="y", *, saved_as="utf-8", **options):
        (tmp_path / "log.csv").write_bytes(text.encode(saved_as))
        return read_record(tmp_path / "log.csv", inputs, outputs, **options)

    return write_and_read


def assert_clean(record, dt=0.5):
    assert np.array_equal(record.u, np.c_[U])
    assert np.array_equal(record.y, np.c_[Y], equal_nan=True)
    assert record.dt == dt


VARIANTS = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": FULL.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": FULL.replace(",", " ").replace(".", ","),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "title": "Oven test, run 3\nSample rate,2\n\n" + CLEAN,
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments": "# made by hand, 2024\n" + CLEAN.replace("\n1,", "\n% paused\n1,"),
    "commented header": "# " + FULL.replace(",", " "),
    "units row": "time,u,y\ns,V,K\n" + BODY,
    "units in names": "Time [s],u (V),y (°C)\n" + BODY,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "stray spaces and case": " TIME , U ,Y\u00a0\n" + BODY.replace(",", " , "),
    "quotes": '"time","u","y"\n' + BODY.replace(",1.5", ',"1.5"'),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "short row": CLEAN.replace("-2,", "-2"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "spreadsheet gap": FULL.replace("NaN", "#N/A"),
    "notes": FULL.replace("y\n", "y,note\n").replace("21.5", '21.5,"door\nopen, 2 s"'),
}


@pytest.mark.parametrize("text", VARIANTS.values(), ids=VARIANTS)
def test_layouts_give_the_clean_record_by_name_and_by_position(read, text):
    assert_clean(read(text))
    assert_clean(read(text, [1], [2]))


@pytest.mark.parametrize("title", ["", "Oven test\n", "# 3 columns\n\n"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_no_header_loses_no_row(read, title, delimiter):
    assert_clean(read(title + BODY.replace(",", delimiter), 1, 2))


def test_a_gap_in_the_first_row_loses_no_row(read):
    for header in ("", "u,y\n"):
        assert read(header + "1,\n2,5\n4,6\n", 0, 1).u.ravel().tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [(code, "température") for code in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]]
    + [("cp1251", "температура"), ("cp1250", "wyjście"), ("cp932", "温度")],
)
def test_encodings_give_the_clean_record(read, encoding, name):
    record = read(CLEAN.replace("y", name), "u", name, saved_as=encoding)
    assert_clean(record)
    assert record.outputs == (name,)


def test_an_aligned_table_may_have_spaces_in_its_names(read):
    assert_clean(
        read("time  heater power  air temp\n" + BODY.replace(",", "  "), "heater power", "air temp")
    )


def test_a_single_pair_needs_no_names(read):
    assert_clean(read(CLEAN, None, None))


@pytest.mark.parametrize(
    ("times", "dt"),
    [
        (["23:59:40", "23:59:50", "00:00:00", "00:00:10"], 10),
        ([f"2024-03-05 10:00:0{k / 4}" for k in range(4)], 0.25),
        ([f"{day}.03.2024" for day in (11, 12, 13, 14)], 86_400),
    ],
)
def test_clocks_and_dates_give_the_period(read, times, dt):
    rows = (f"{t},{u},{y}\n" for t, u, y in zip(times, U, Y))
    assert_clean(read("time,u,y\n" + "".join(rows)), dt)


def test_rounded_times_are_even_but_one_late_sample_is_not(read):
    def log(times):
        return "t,u,y\n" + "".join(f"{t:.3f},{k % 3},1\n" for k, t in enumerate(times))

    k = np.arange(31)
    assert read(log(k / 30)).dt == pytest.approx(1 / 30)
    with pytest.raises(InputError, match="row 12, column 't'"):
        read(log(k + 0.1 * (k >= 10)))


def test_a_temperature_named_t_is_not_a_clock(read):
    assert read("T,u,y\n20,1,1\n25,2,1\n21,3,1\n22,1,2\n").dt == 1


def test_uneven_rows_can_be_accepted_on_purpose(read):
    assert_clean(read(CLEAN.replace("\n1.5", "\n7"), time=None, dt=0.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("21.5", "oops"), "row 4, column 'y': 'oops' is not a number"),
        (CLEAN.replace("20.25", "20 K"), "row 2, column 'y'"),
        ("Title\n\n" + CLEAN.replace("-2", ""), "row 5, column 'u': an input is missing"),
        (CLEAN.replace("\n1.5", "\n2"), "row 5, column 'time': the sampling is uneven"),
        (CLEAN.replace("\n1,", "\n0.5,"), "row 4, column 'time': the sampling is uneven"),
        (CLEAN.replace("21.5", "1e999"), "row 4, column 'y': the value is infinite"),
        (CLEAN.replace("21.5", "21,5"), "row 4: 4 values for 3 columns"),
        (CLEAN.replace(",", " "), "row 3: 2 values for 3 columns"),
        (CLEAN.replace(",", ";").replace("21.5", "21,5"), "row 4, column 'y'.*decimal mark"),
        ("u\ty\n1\t1,234\n2\t2,345\n", "row 2, column 'y'.*thousands"),
        ("date,u,y\n01/02/2024,1,2\n01/03/2024,2,3\n", "day or the month"),
        ("run,u,y\na,1,2\nb,2,3\nTotal,3,5\n", "row 4.*summary"),
        (CLEAN + CLEAN, "row 6, column 'u'"),
        (CLEAN.replace("y", "z"), "has the columns 'time', 'u', 'z'"),
        (CLEAN.replace("time", "y"), "names the columns"),
        (BODY, "no header"),
        ("u,y\n", "no rows"),
        ("", "no rows"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_damaged_first_row_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="row 1, column 2"):
        read(BODY.replace("20.25", "oops"), 1, 2)


def test_the_decimal_option_settles_an_ambiguous_file(read):
    text = "u\ty\n1\t1,234\n2\t2,345\n"
    assert [read(text, decimal=mark).y[0, 0] for mark in ",."] == [1.234, 1234]


@given(
    st.lists(st.floats(-1e30, 1e30), min_size=4, max_size=4),
    st.sampled_from([",.", ";,", "\t.", " ."]),
)
def test_numbers_survive_the_round_trip(tmp_path_factory, values, marks):
    path, frame = tmp_path_factory.mktemp("logs") / "log.txt", np.reshape(values, (2, 2))
    pd.DataFrame(frame, columns=["u", "y"]).to_csv(
        path, sep=marks[0], decimal=marks[1], index=False
    )
    record = read_record(path)
    assert np.array_equal(np.hstack([record.u, record.y]), frame)


def test_a_workbook_is_searched_for_the_sheet_with_the_columns(tmp_path):
    path = tmp_path / "log.xlsx"
    frame = pd.DataFrame(
        {"Time": pd.date_range("2024-03-05", periods=4, freq="2s"), "U": U, "Y": Y}
    )
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"about": ["an oven"]}).to_excel(book, sheet_name="Notes", index=False)
        frame.to_excel(book, sheet_name="Run 1", index=False, startrow=2, startcol=1)
    assert_clean(read_record(path, "u", "y"), dt=2)
    assert_clean(read_record(path, 1, 2), dt=2)

    with pd.ExcelWriter(path, mode="a") as book:
        frame.assign(Y=[1, "x", 2, 3]).to_excel(book, sheet_name="Run 2", index=False, startrow=2)
    with pytest.raises(InputError, match="Choose one with sheet="):
        read_record(path, "u", "y")
    with pytest.raises(InputError, match=r"\[Run 2\], row 5, column 'Y'"):
        read_record(path, "u", "y", sheet="run 2")


def test_matlab_vectors_fields_and_matrices_are_read(tmp_path):
    path, t = tmp_path / "log.mat", [0, 0.5, 1, 1.5]
    for contents, columns in [
        ({"u": U, "Y": np.c_[Y], "Ts": 0.5, "gains": [1, 2]}, ("u", "y")),
        ({"log": {"t": t, "u": U, "y": Y}}, ("u", "y")),
        ({"t": t, "data": np.c_[U, Y]}, (1, 2)),
        ({"data": np.c_[t, U, Y]}, (1, 2)),
    ]:
        savemat(path, contents)
        assert_clean(read_record(path, *columns))
    savemat(path, {"u": np.c_[U, t], "y": Y})
    assert read_record(path, "u", "y").inputs == ("u[0]", "u[1]")


@pytest.mark.parametrize(("y", "message"), [(Y[:3], "same length"), (np.multiply(Y, 1j), "real")])
def test_matlab_variables_that_do_not_fit_are_refused(tmp_path, y, message):
    savemat(tmp_path / "log.mat", {"u": U, "y": y})
    with pytest.raises(InputError, match=message):
        read_record(tmp_path / "log.mat", "u", "y")


@pytest.mark.parametrize(
    "start", ["PK\x03\x04", "MATLAB 5.0 MAT-file", "\xd0\xcf\x11\xe0", "PNG and more\x00x"]
)
def test_damaged_and_foreign_files_are_refused(read, start):
    with pytest.raises(InputError, match="log.csv"):
        read(start + "broken", saved_as="latin-1")


def test_wrong_arguments_and_large_files_are_refused(read, monkeypatch):
    for inputs, outputs, message in [
        ("u", "u", "twice"),
        (1, 9, "0 to 2"),
        (1.5, 2, "inputs"),
        ("u", None, "both"),
    ]:
        with pytest.raises(InputError, match=message):
            read(CLEAN, inputs, outputs)
    monkeypatch.setattr(formats, "MAX_BYTES", 10)
    with pytest.raises(InputError, match="limit"):
        read(CLEAN)


@pytest.mark.parametrize(("name", "dt"), [("Date", 900), ("Date/Time", 900), ("Time", 1 / 96)])
def test_serial_dates_give_seconds_if_the_column_is_named_as_a_date(read, name, dt):
    body = "".join(f"{45300 + k / 96:.9f},{k % 3},{k}\n" for k in range(9))
    assert read(f"{name},u,y\n{body}").dt == pytest.approx(dt, rel=1e-6)
