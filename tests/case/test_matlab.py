"""The text of a MATPOWER file: as people save it, and never executed."""

import random
import re

import pytest

import mce
from tests.support import CASES

CLEAN = (CASES / "triangle.m").read_text(encoding="utf-8")
NOT_DATA = "mpc.baseMVA = 1;"


@pytest.fixture
def load(tmp_path):
    def loaded(text, encoding="utf-8"):
        (tmp_path / "triangle.m").write_bytes(text.encode(encoding))
        return mce.load_case(tmp_path / "triangle.m").model_copy(update={"description": None})

    return loaded


SAME = {
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": re.sub(" +", "\t", CLEAN),
    "no-break spaces": re.sub(r"(?<=\d) ", "\xa0", CLEAN),
    "commas": re.sub(r"(?<=\d) +(?=[-\d])", ",", CLEAN),
    "commas and spaces": re.sub(r"(?<=\d) +(?=[-\d])", ", ", CLEAN),
    "no semicolons": CLEAN.replace(";\n", "\n"),
    "each matrix on one line": re.sub(r"(?<=\d);\n", "; ", CLEAN),
    "comments after rows": CLEAN.replace(";\n", "; % it's [not] data; 1 2 3\n"),
    "a row commented out": CLEAN.replace("mpc.gen = [", "mpc.gen = [\n% 3 0 0 0 0 1 100 1 9 0;"),
    "Octave's comments": CLEAN.replace("%", "#"),
    "continued lines": CLEAN.replace("100  -100", "100 ... Qmin follows\n -100"),
    "nested block comments": CLEAN + f"%{{\n %{{\n{NOT_DATA}\n %}}\n{NOT_DATA}\n%}}\n",
    "an unclosed block comment": CLEAN + f"%{{\n{NOT_DATA}\n",
    "statements after return": CLEAN + f"return;\n{NOT_DATA}\n",
    "a closing end": CLEAN + "end",
    "no function line": CLEAN.partition("\n")[2],
    "another name": CLEAN.replace("mpc", "grid").replace("grid = triangle", "[grid] = triangle()"),
    "version 1": CLEAN.replace("mpc.", "").replace("mpc", "[baseMVA, bus, gen, branch, gencost]"),
    "a field given twice": CLEAN.replace("mpc.version", f"{NOT_DATA} mpc.version"),
    "other spellings of numbers": CLEAN.replace("300", "+3.0E+02").replace("0.1", ".1"),
    "NaN and Inf where DC does not look": CLEAN.replace("230", "NaN").replace("-100", "-Inf"),
    "the columns of a solved case": CLEAN.replace("0.9;", "0.9 20 0 0 0;"),
    "fields of other tools": CLEAN + "mpc.areas = [1 1];\nmpc.order.state = 'e';\nmpc.A = [];\n",
}


@pytest.mark.parametrize("spelling", SAME)
def test_spellings_give_the_same_case(load, spelling):
    assert SAME[spelling] != CLEAN
    assert load(SAME[spelling]) == load(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_give_the_same_case(load, encoding):
    text = CLEAN.replace("'A'", "'Zürich'") + "% © Sánchez\n"
    assert load(text, encoding) == load(text)


@pytest.mark.parametrize(
    ("words", "encoding"), [("节点", "gbk"), ("表示", "cp932"), ("Узел", "cp1251")]
)
def test_any_code_page_will_do_in_comments_but_names_are_not_guessed(load, words, encoding):
    assert load(CLEAN.replace(";\n", f"; % {words}\n"), encoding) == load(CLEAN)
    with pytest.raises(mce.InputError, match=r"triangle.m:33, table mpc.bus_name.*as UTF-8"):
        load(CLEAN.replace("'A'", f"'{words}'"), encoding)


def test_a_file_with_no_data_is_one_problem(load):
    with pytest.raises(mce.InputError, match=r"^[^\n]*is not a MATPOWER case[^\n]*$"):
        load("% to do\n")


def test_the_line_of_help_is_the_description():
    description = mce.load_case(CASES / "triangle.m").description
    assert description == "The congestion case as a MATPOWER file."


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;",
        "mpc = scale_load(2, mpc);",
        "Vbase = 12.66;",
        "if true, mpc.baseMVA = 10; end",
        "mpc.gen = [1 0 0 0 0 1 100 1 9 0] * 2;",
        "function mpc = another",
        "system('touch {marker}');",
        "!touch {marker}",
    ],
)
def test_code_is_refused_and_never_run(load, tmp_path, statement):
    marker, line = tmp_path / "ran", CLEAN.count("\n") + 1
    with pytest.raises(mce.InputError, match=f"triangle.m:{line},.*runs no MATLAB code"):
        load(CLEAN + statement.format(marker=marker))
    assert not marker.exists()


def test_lines_are_counted_through_comments_and_continuations(load):
    text = "%{\n\n%}\n" + SAME["continued lines"].replace("180", "18O")
    line = text[: text.index("18O")].count("\n") + 1
    with pytest.raises(mce.InputError, match=f"triangle.m:{line},.*row 3, field RATE_A"):
        load(text)


def test_decimal_commas_are_not_read_as_more_columns(load):
    with pytest.raises(mce.InputError, match="decimal commas"):
        load(CLEAN.replace("0.1", "0,1"))


def test_a_file_cut_short_is_refused(load):
    for length in range(0, CLEAN.index("];\n\nmpc.bus_name"), 17):
        with pytest.raises(mce.InputError):
            load(CLEAN[:length])


def test_a_damaged_file_gives_a_case_or_an_input_error(load):
    draw, refused = random.Random(1), 0
    words = re.split(r"(\s+)", re.sub("%.*", "", CLEAN))
    slips = ["", "Inf", "-Inf", "NaN", "-1", "0", "1e308", "2.5", "4", "]", "'", "{", ";", "..."]
    for _ in range(400):
        damaged = list(words)
        for _ in range(2):
            damaged[draw.randrange(0, len(words), 2)] = draw.choice(slips)
        try:
            load("".join(damaged))
        except mce.InputError:
            refused += 1
    assert 100 < refused < 400
