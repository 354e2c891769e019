import csv
import gzip
import io
import math
import unicodedata

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from laneflow.ingest import limits
from laneflow.ingest.files.tables import read_table
from laneflow.planner.errors import InputError

EXPECTED = ("name", "people", "share")
CLEAN = "name,people,share\nSão João,1800,0.5\nAsan,120000,12.25\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="zones.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(tmp_path / name, expected=EXPECTED)

    return read


def values(table):
    return [table.texts("name").tolist(), table.numbers("people").tolist(), table.numbers("share").tolist()]


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "no-break space": CLEAN.replace(" ", "\xa0"),
    "gzip": gzip.compress(CLEAN.encode()),
    "code fence": f"```csv\n{CLEAN}```\n",
    "titles and blanks": "Ward census, 2021\n\n,,\n" + CLEAN.replace("\nA", "\n,,\n\n# checked\nA") + "\n\n",
    "letter case": CLEAN.replace("name,people,share", " NAME,People ,SHARE"),
    "repeated header": CLEAN.replace("\nA", "\nname,people,share\nA"),
    "total": CLEAN + "Total,121800,12.75\n",
    "pandas index": ",name,people,share\n0,São João,1800,0.5\n1,Asan,120000,12.25\n",
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "german": "sep=;\nname;people;share\nSão João;1.800;0,5\nAsan;120.000;12,25\n",
    "french": "name;people;share\nSão João;1\u202f800;0,5\nAsan;120 000;12,25\n",
    "swiss": "name;people;share\nSão João;1'800;0.5\nAsan;120’000;12.25\n",
    "lakhs": 'name,people,share\nSão João,"1,800",.5\nAsan,"1,20,000",12.25\n',
    "quoted decimal commas": 'name,people,share\nSão João,1800,"0,5"\nAsan,1.2e5,"12,25"\n',
    "devanagari": "name,people,share\nSão João,१८००,०.५\nAsan,१२००००,१२.२५\n",
    "xlsx": workbook(
        notes=[["Read me"]], data=[["Census"], [], EXPECTED, ["São João", 1800.0, 0.5], [], ["Asan", "120000", 12.25]]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_however_saved_gives_the_clean_files_values(read, form):
    assert values(read(FORMS[form])) == [["São João", "Asan"], [1800, 120000], [0.5, 12.25]]


@pytest.mark.parametrize(("form", "note"), [("total", "is a total"), ("cp1252", "cp1252"), ("xlsx", "only 'data'")])
def test_what_is_left_out_or_guessed_is_said(read, form, note):
    assert [note in each for each in read(FORMS[form]).notes] == [True]
    assert read(CLEAN).notes == ()


def test_cyrillic_in_a_windows_encoding(read):
    names = ["Центральный район города", "Набережная улица", "Старый мост через реку"]
    text = "name,people\n" + "".join(f"{name},1\n" for name in names)
    assert read(text.encode("cp1251")).texts("name").tolist() == names


@pytest.mark.parametrize(
    ("text", "people"),
    [
        ("name,people\na,1.800\nb,900", [1.8, 900]),
        ("name\tpeople\na\t1.250\nb\t120", [1.25, 120]),
        ('name,people\na,"1,800"', [1800]),
        ('name,people\na,"1,125"\nb,"2,5"', [1.125, 2.5]),
        ("name;people\na;1.800\nb;900", [1800, 900]),
        ("name;people\na;1,125\nb;2400", [1.125, 2400]),
        ("name;people;share\na;1,125;0,5", [1.125]),
        (workbook(a=[["people", "share"], [1.125, "0,5"]]), [1.125]),
    ],
)
def test_three_digits_after_a_mark_are_settled_by_the_evidence(read, text, people):
    assert read(text).numbers("people").tolist() == people


@pytest.mark.parametrize(
    "text", ["name;people\na;1.800", "name;people\na;1,250\nb;2", "name\tpeople\na\t1,800", 'share,people\n"0,5",1.800']
)
def test_and_refused_where_there_is_none(read, text):
    with pytest.raises(InputError, match=r"row 2: people is 1[.,]\d{3}, whose mark may stand for thousands"):
        read(text).numbers("people")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nname,people\na,1\n\nb,many\n", "row 6: people is 'many', which is not a number"),
        ('name,people\n"two\nlines",1\nb,1_000\n', "row 4: people is '1_000'"),
        ("name,people\na,-3\n", r"row 2: people is negative \(-3\)"),
        ("name,people\na,\n", "row 2: people is blank"),
        ("name,people\na,NaN\n", "row 2: people is blank"),
        ("name,people\na,1e999\n", "row 2: people must be finite"),
        ("name,people\na,1,800\n", "row 2: there are more cells"),
        ("name,people,share\na,1,2\nb,1", "row 3: the file ends in the middle"),
        ('name,people\na,1\n"b,2\nc,3\n', "row 3: a quotation mark"),
        ('name,people,share\n"a,1,1\nb,2,2\n"c",3,3\nd,4,4\n', "row 2: a quotation mark"),
        ("name,peeple\na,1\n", "no column 'people'.*Should 'peeple' be 'people'"),
        ("name,people,People\na,1,2\n", "two columns named 'People'"),
        ("name,people\nकाठ".encode()[:-1], "truncated"),
        ("name,people\nकाठ,1\n".encode() + "São,2\n".encode("cp1252"), "line 3: UTF-8 is mixed"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (workbook(a=[EXPECTED, ["a", "=1+1", 1]]), "row 2: a formula has no saved result"),
        (workbook(a=[EXPECTED])[:900], "not a readable .xlsx"),
        (b"", "is empty"),
        ("\n \n", "is empty"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_errors_name_the_file_the_row_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"zones\.csv.*{message}"):
        read(content).numbers("people", None, minimum=0)


def test_blanks_and_absent_columns_take_the_default(read):
    table = read("name,people,open\na,,Yes\nb,n/a,\nc,unlimited,0\n")
    assert table.numbers("people", 7, infinite=True).tolist() == [7, 7, math.inf]
    assert table.numbers("share", 2).tolist() == [2, 2, 2]
    assert table.flags("open", True).tolist() == [True, True, False]
    with pytest.raises(InputError, match="row 2: name is 'a', but must be true or false"):
        table.flags("name", True)


def test_ids_stay_text_except_where_a_program_made_them_floats(read):
    table = read("name,people,share\n007,17.0,1.0\nNA,,1.5\n")
    assert [table.ids(column).tolist() for column in EXPECTED] == [["007", "NA"], ["17", ""], ["1.0", "1.5"]]


def test_a_data_frame_with_gaps_and_a_named_index():
    frame = pd.DataFrame({"Name": [17.0, None], "people": pd.array([1, None], "Int64"), "share": [1.125, 2]})
    table = read_table(frame.set_index("Name"), expected=EXPECTED)
    assert table.texts("name").tolist() == ["17", ""]
    assert (table.numbers("people", 0).tolist(), table.numbers("share").tolist()) == ([1, 0], [1.125, 2])


def test_a_table_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 10_000)
    for content in (gzip.compress(CLEAN.encode() * 1000), workbook(a=[EXPECTED] * 100)):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read(content)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    rows=st.lists(st.tuples(st.text('abक "', min_size=1).map(str.strip), st.floats(-1e9, 1e9)), min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t"),
    style=st.sampled_from([{}, {",": None}, {",": ".", ".": ","}, {",": " ", ".": ","}]),
)
def test_numbers_come_back_in_any_locale(tmp_path_factory, rows, delimiter, style):
    path = tmp_path_factory.getbasetemp() / "locale.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        written = [(name, f"{number:,.2f}".translate(str.maketrans(style))) for name, number in rows]
        csv.writer(file, delimiter=delimiter).writerows([("name", "people"), *written])
    table = read_table(path, expected=EXPECTED)
    assert list(zip(table.texts("name"), table.numbers("people"), strict=True)) == [(a, round(b, 2)) for a, b in rows]
