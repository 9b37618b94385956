"""One test, saved in many ways, must read as the same numbers or be refused with the cure."""

import codecs
import io
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hyperbar.errors import InputError
from hyperbar.labdata.curve import MODES, read_curve
from hyperbar.labdata.sizes import Size
from hyperbar.labdata.tables.source import DataSource

STRETCH = np.array([1.0, 1.25, 1.5, 2.0, 3.5])
STRESS = np.array([0.0, 0.375, 0.62, 1.0, 2.25])
KPA = 1e3 * STRESS
PSI = 6894.757293168e-6


def table(header, across=STRETCH, up=STRESS, row="{},{}", decimal="."):
    cells = [
        [f"{v:.15g}".replace(".", decimal) for v in pair] for pair in zip(across, up, strict=True)
    ]
    return "\n".join([header, *(row.format(*pair) for pair in cells)]) + "\n"


CLEAN = table("stretch,nominal stress (MPa)")


@pytest.fixture
def read(tmp_path):
    def read(content, mode="uniaxial", length=None, area=None, loading_only=False, **keys):
        path = tmp_path / "test.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_curve(DataSource(path, **keys), mode, length, area, loading_only)

    return read


def assert_is_the_test(curve):
    np.testing.assert_allclose(curve.deformation[:, 0], STRETCH, rtol=1e-12)
    np.testing.assert_allclose(curve.stress[:, 0], STRESS, rtol=1e-12)


SAVED = {
    "utf-8 with a mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": table("stretch;nominal stress (MPa)", row="{};{}", decimal=","),
    "quoted decimal commas": table('"stretch","nominal stress"', row='"{}","{}"', decimal=","),
    "decimal commas and spaces": table("stretch  nominal stress", row="{} {}", decimal=","),
    "bars": table("| stretch | nominal stress |\n|---|---|", row="| {} | {} |"),
    "savetxt": table("# made by a script\n# stretch nominal stress (MPa)", row="  {}   {}"),
    "empty first column": table(",stretch,nominal stress,,", row=",{},{},,\n,,,,"),
    "index column": table(",stretch,nominal stress", row="7,{},{}"),
    "text column": table("name,stretch,nominal stress", row="A 1,{},{}"),
    "units row": table("Stretch,Eng. stress\n-,kPa", up=1e3 * STRESS),
    "units row with a 1": table("Stretch,Eng. stress\n1,kPa", up=1e3 * STRESS),
    "units in brackets": table(
        'Eng. strain,Eng. stress\n"(%)","(psi)"', 100 * (STRETCH - 1), STRESS / PSI
    ),
    "heading on two lines": table('stretch,"nominal stress\n(kPa)"', up=1e3 * STRESS),
    "long preamble": 'Size,3,6\n"stray quote\n' + "Speed,450\n" * 3000 + CLEAN,
    "table of results above": "No,Peak,Time\n1,2.2,3\n2,2.3,3\n3,2.1,3\n\n" + CLEAN,
    "commented row": CLEAN + "# 9,9\n",
    "per cent cells": table("eng strain (%),nominal stress", 100 * (STRETCH - 1), row="{}%,{}"),
    "true measures": table(
        "True Strain,Cauchy stress / kPa", np.log(STRETCH), 1e3 * STRESS * STRETCH
    ),
    "camel case": table("EngStrain_pct,EngStress_N_per_mm2", 100 * (STRETCH - 1)),
    "measure and unit in one bracket": table(
        "percent strain (eng),Stress [nominal kPa]", 100 * (STRETCH - 1), 1e3 * STRESS
    ),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "number beside the names": table("1,Stretch,Eng. stress\n,(-),(kPa)", up=KPA, row='"",{},{}'),
    "setting beside the names": table("Stretch,Eng. stress (kPa),,Area,10", up=KPA),
    "setting beside the units": table("Stretch,Eng. stress,,Area,10\n-,kPa,,Speed,20", up=KPA),
    "notes beside the rows": table("Stretch,Eng. stress (kPa)", up=KPA, row="{},{},,Area,10"),
    "label under the names": table("Stretch,Eng. stress\nSpecimen 1,Specimen 1\n,kPa", up=KPA),
    "lone label under the units": table("Stretch,Eng. stress\n-,kPa\nEcoflex", up=KPA),
    "setting under the names": table("Stretch,Eng. stress\nSpecimen,3\n(-),(kPa)", up=KPA),
    "numbers under the names": table("Stretch,Eng. stress\n4,5\n(-),(kPa)", up=KPA),
    "labelled units row": table("Name,Stretch,Eng. stress\nUnit,,kPa", up=KPA, row=",{},{}"),
    "units above the names": table("-,kPa\nStretch,Eng. stress", up=KPA),
    "names on two rows": table("Eng.,Eng.\nstrain,stress\n%,kPa", 100 * (STRETCH - 1), KPA),
    "empty columns between": table("Stretch,,,Eng. stress\n,,,kPa", up=KPA, row="{},,,{}"),
    "empty rows between": table("Stretch,Eng. stress\n\n,\n-,kPa\n\n", up=KPA),
    "empty column of the same name": table("Stretch,Stretch,Eng. stress", row=",{},{}"),
    "unit in the next heading": table("Stretch,Eng. stress,kPa", up=KPA),
    "unit beside each value": table("Stretch,Eng. stress,Unit", up=KPA, row="{},{},kPa"),
    "unit inside the name": table("Stretch,Eng_stress_kPa_corrected", up=KPA),
    "unit joined to the name": table("Stretch,EngStresskPa", up=KPA),
    "a title like a qualifier": table("Log\nEng. strain,Eng. stress", STRETCH - 1),
    "a marked row": table(",Stretch,Eng. stress", row=",{},{}").replace(",1.5,", "yield,1.5,"),
    "stages in words": table("Set,Phase,Stretch,Eng. stress", row="Load,Stretch,{},{}"),
    "greek": table("λ [-],σ_nom [N/cm²]", up=100 * STRESS),
    "thousands": "stretch,nominal_stress_Pa\n"
    + "".join(f'{a},"{b * 1e6:,.0f}"\n' for a, b in zip(STRETCH, STRESS, strict=True)),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_reads_as_the_clean_file_does(read, content):
    curve = read(content)
    assert_is_the_test(curve)
    assert curve.warnings == ()


@pytest.mark.parametrize(
    ("header", "encoding", "named"),
    [
        ("工程应变(%);工程应力(kPa)", "gbk", "gb18030"),
        ("公称ひずみ(%);公称応力(kPa)", "shift_jis", "cp932"),
        ("Условная деформация, %;Условное напряжение, кПа", "cp1251", "cp1251"),
        ("Déformation nominale (%);Contrainte nominale (kN/m²)", "cp1252", "cp1252"),
    ],
)
def test_legacy_code_pages_are_read_and_named(read, header, encoding, named):
    content = table(header, 100 * (STRETCH - 1), 1e3 * STRESS, "{};{}").encode(encoding)
    curve = read(content)
    assert_is_the_test(curve)
    assert named in curve.warnings[0]
    assert read(content, encoding=encoding).warnings == ()


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (table("stretch,stress (MPa)"), "columns.nominal_stress = 2 or columns.true_stress = 2"),
        (table("strain,true stress"), "columns.engineering_strain = 1 or columns.true_strain = 1"),
        (table("stretch,2nd Piola-Kirchhoff stress"), "no column is headed as a stress"),
        (table("Green strain,nominal stress"), "no column is headed as a strain"),
        (table("Extension (mm),Load (N)"), "`length`"),
        (table(""), "has no header"),
        (table("stretch,nominal stress (mPa)"), "units.nominal_stress"),
        (table("stretch,nominal stress (t/ft2)"), "units.nominal_stress"),
        (table("stretch,nominal stress (10³ Pa)"), "units.nominal_stress"),
        (table("stretch,nominal stress x10^3 Pa"), "units.nominal_stress"),
        (table("stretch,nominal stress (N)"), "no unit of nominal_stress"),
        (table("eng strain,nominal stress", 100 * (STRETCH - 1)), 'units.engineering_strain = "%"'),
        (table("stretch,nominal stress", STRETCH - 1), "columns.engineering_strain"),
        (table("stretch,nominal stress", 1 / STRETCH), "uniaxial-compression"),
        (table("stretch,nominal stress", decimal=","), "line 3 has 4 values"),
        (table("stretch\tnominal stress", row="2\t{}\t{}"), "line 2 has 3 values"),
        (table("stretch,nominal stress,nominal stress", row="{0},{1},{1}"), "Choose with"),
        ("stretch\tnominal stress\n1\t0\n2\t1,234\n", "'1,234' may be 1234 or 1.234"),
        ("stretch;nominal stress\n1;0\n2;1.234\n", "'1.234' may be 1.234 or 1234"),
        ("stretch;nominal stress\n1;0.5\n2;1,5\n", "both a decimal point"),
        (CLEAN.replace("0.62", "O.62"), "line 4, column 2"),
        (CLEAN.replace("0.62", "1e999"), "too large"),
        (table("Stresses in kPa\nstretch,nominal stress"), "'kPa' on line 1 went unused"),
        (table("Units:,kPa\nSpeed,4\nstretch,nominal stress"), "'kPa' on line 1 went unused"),
        (table("stretch,nominal stress\n,,,kPa"), "'kPa' on line 2 went unused"),
        (table("stretch,nominal stress") + "-,kPa\n", "'kPa' on line 7 went unused"),
        (table("stretch,nominal stress\nkPa"), "no unit of stretch"),
        (table("stretch,nominal stress\n-,kilopascal"), "units.nominal_stress"),
        (table("Width (mm),6\nThickness,3 mm\nstretch,Load (N)"), 'area = "18 mm2"'),
        (table("Area: 0,2 cm²\nstretch;Load (N)", row="{};{}"), 'Line 1 suggests area = "20 mm2"'),
        (table("Length,80,mm\nGauge length,1,in\nTravel,Eng. stress"), 'length = "25.4 mm"'),
        (CLEAN.replace("1.5,", "l.5,"), "line 4, column 1"),
        (table("Eng. strain 25 mm gauge,nominal stress"), "doubtful unit 'mm'"),
        (CLEAN + CLEAN, "lines 2 to 6; lines 8 to 12"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "xls"),
        (b"PK\x03\x04 cut short", "xlsx"),
    ],
)
def test_doubt_gets_a_question(read, content, cure):
    with pytest.raises(InputError, match=rf"test\.csv: .*{re.escape(cure)}"):
        read(content)


def test_keys_settle_the_doubt(read):
    by_number = {"stretch": (1,), "nominal_stress": (2,)}
    assert_is_the_test(read(table(""), columns=by_number))
    assert_is_the_test(read(table("Width,6\nSpeed,450"), columns=by_number))
    true = table("stretch,Stress (MPa)", up=STRESS * STRETCH)
    assert_is_the_test(read(true, columns={"true_stress": ("stress",)}))
    pascals = table("stretch,nominal stress (mPa)", up=1e6 * STRESS)
    assert_is_the_test(read(pascals, units={"nominal_stress": "Pa"}))
    assert_is_the_test(read(table("stretch,nominal stress", up=2 * STRESS) + CLEAN, rows=(8, 12)))
    assert_is_the_test(read(table("-,kPa", up=KPA), columns=by_number))
    assert_is_the_test(
        read(table("1,a,b\n,,kPa", up=KPA, row=",{},{}"), range="B:C", columns=by_number)
    )
    doubtful = "stretch\tnominal stress\n1\t0\n2\t1,234\n"
    assert [read(doubtful, decimal=mark).stress[1, 0] for mark in ",."] == [1.234, 1234]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "4,n/a\n5,\n", "lines 7, 8: a value is missing"),
        (CLEAN.replace("1.5,", "paused\n1.5,"), "line 4: text"),
        (table("time,stretch,nominal stress", row="0,{},{}") + "Mean,1.85,0.85\n", "line 7: text"),
        (CLEAN + "Mean,1.85\nx̄,0.85\n", "lines 7, 8: text"),
        (CLEAN + "1.85,0.849,average\n", "line 7: text"),
        (CLEAN.replace("1,0\n", "Max,3.5\n1,0\n", 1) + "4,\n", "line 8: a value is missing"),
        (table("id,stretch,nominal stress\nMin,1,0", row="7,{},{}"), "line 2: text"),
        (table("id,stretch,nominal stress", row="A,{},{}") + "Mittelwert,2,1\n", "line 7: text"),
        (CLEAN + "\n1.85,0.849\n", "line 8: statistics"),
        (CLEAN + "3.5,2.25\n1,0\n1.85,0.85\n0.994,0.863\n", "lines 7, 8, 9, 10: statistics"),
        (table("stretch,nominal stress\n9.25,4.245"), "line 2: statistics"),
        (table("time,stretch,nominal stress\n1,2,3", row="0,{},{}"), "line 2: statistics"),
        (table("Strain (%),nominal stress", 100 * (STRETCH - 1)), "taken as engineering strain"),
        (CLEAN + "a,b\n1,2\n2,3\n3,4\n", "left out lines 8 to 10"),
    ],
)
def test_nothing_is_dropped_or_assumed_in_silence(read, content, warning):
    curve = read(content)
    assert_is_the_test(curve)
    assert warning in " ".join(curve.warnings)


def test_force_and_displacement(read):
    content = table("Extension (in),Load (kN)", (STRETCH - 1) * 2, STRESS * 18e-3)
    assert_is_the_test(read(content, length=Size(50.8, True), area=Size(18, True)))
    with pytest.raises(InputError, match="`length` has no unit"):
        read(content, length=Size(2, False), area=Size(18, True))


def test_compression_recorded_as_positive(read):
    strain = 1 - 1 / STRETCH
    for curve in (
        read(table("eng strain,eng stress", strain), "uniaxial-compression"),
        read(table("eng strain,eng stress", -strain, -STRESS), "uniaxial-compression"),
        read(table("Compression eng. strain,Compression eng. stress", strain)),
        read(table("Compressive eng. strain,Compressive eng. stress", strain)),
    ):
        np.testing.assert_allclose(curve.deformation[:, 0], 1 / STRETCH)
        np.testing.assert_allclose(curve.stress[:, 0], -STRESS)


def test_biaxial_columns_pair_by_axis(read):
    curve = read("stretch_y,stretch_x,true stress 11,true stress 22\n2,4,8,6\n", "biaxial")
    assert (curve.deformation.tolist(), curve.stress.tolist()) == ([[4, 2]], [[2, 3]])


@pytest.mark.parametrize(
    ("tail", "event"), [("3,1.2\n2,0.5\n1.1,0\n", "unloading"), ("3.6,0.1\n", "rupture")]
)
def test_what_follows_the_first_loading(read, tail, event):
    assert re.search(f"after line 6 .*{event}", read(CLEAN + tail).warnings[0])
    assert_is_the_test(read(CLEAN + tail, loading_only=True))


def test_a_row_at_rest_is_not_taken_for_a_small_variance(read):
    strain = np.linspace(0, 0.01, 8)
    assert read(table("eng strain,eng stress", strain, strain / 2)).warnings == ()


def test_tension_then_compression_is_no_cycle(read):
    assert read(CLEAN + "0.9,-0.2\n0.5,-2\n").warnings == ()


def test_workbook_sheets_ranges_and_per_cent_formats(read):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet("Run 1")
    sheet.append([None, "Eng. strain (%)", "Eng. stress", None, "stretch", "nominal stress"])
    sheet.append([None, None, "kPa"])
    for stretch, stress in zip(STRETCH, STRESS, strict=True):
        sheet.append([None, stretch - 1, 1e3 * stress, None, stretch, 2 * stress])
        sheet.cell(sheet.max_row, 2).number_format = "0.0%"
    assert_is_the_test(read(book, range="B1:C7"))
    assert read(book, sheet="run 1", range="E:F").stress[-1, 0] == 2 * STRESS[-1]
    book.copy_worksheet(sheet)
    with pytest.raises(InputError, match="several tables"):
        read(book, range="B:C")
    with pytest.raises(InputError, match="did you mean 'Run 1'"):
        read(book, sheet="Run1")


def ods(heading, across, kind="float"):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="{}" office:value="{}"/>'
    rows = [row("<table:table-cell/>"), row(*map(text.format, heading))]
    rows += [
        row(number.format(kind, a), number.format("float", b))
        for a, b in zip(across, KPA, strict=True)
    ]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with io.BytesIO() as raw:
        with zipfile.ZipFile(raw, "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml",
                f"<office:document-content {spaces}><office:body><office:spreadsheet>"
                f'<table:table table:name="Run">{"".join(rows)}</table:table>'
                "</office:spreadsheet></office:body></office:document-content>",
            )
        return raw.getvalue()


def test_every_workbook_format(read):
    heading = ["Eng. strain (%)", "Eng. stress (kPa)"]
    book = openpyxl.Workbook()
    for cells in ([], heading, *zip(100 * (STRETCH - 1), KPA, strict=True)):
        book.active.append(cells)
    xls = Path(__file__).with_name("synthetic.xls").read_bytes()
    for content in (book, xls, ods(heading, 100 * (STRETCH - 1))):
        curve = read(content)
        assert_is_the_test(curve)
        assert curve.notes[-1] == "5 rows, lines 3 to 7"
    shown_as_per_cent = ods(heading, STRETCH - 1, "percentage")
    with pytest.raises(InputError, match=r"stored as 0\.5"):
        read(shown_as_per_cent)
    assert_is_the_test(read(shown_as_per_cent, units={"engineering_strain": "1"}))


def test_one_name_over_two_components(read):
    curve = read("Stretch,,Eng. stress (kPa),\ny,x,x,y\n2,4,8,6\n", "biaxial")
    assert (curve.deformation.tolist(), curve.stress.tolist()) == ([[4, 2]], [[0.008, 0.006]])


@pytest.mark.parametrize(
    ("name", "rows", "last"),
    [("RTV615.csv", 84, (2.93182, 2.50748)), ("Ecoflex 00-30.csv", 705, (17.06818, 1.35949))],
)
def test_lab_files_need_only_a_mode(reference_data, name, rows, last):
    curve = read_curve(DataSource(reference_data / "lab" / name), "uniaxial")
    assert (len(curve.stress), curve.warnings) == (rows, ())
    assert (curve.deformation[-1, 0], curve.stress[-1, 0]) == pytest.approx(last)


PIECES = [
    *',;\t\n\n "#%-.()1',
    "1.5",
    "2,5",
    "1,234",
    "1e5",
    "nan",
    "stretch",
    "true stress",
    "kPa",
]
SPLICED = st.builds(
    lambda at, cut, pieces: (CLEAN[:at] + "".join(pieces) + CLEAN[at + cut :]).encode(),
    st.integers(0, len(CLEAN)),
    st.integers(0, 40),
    st.lists(st.sampled_from(PIECES), max_size=30),
)


@settings(max_examples=400)
@given(
    st.one_of(st.binary(), st.binary().map(CLEAN.encode().__add__), SPLICED, SPLICED),
    st.sampled_from(MODES),
    st.sampled_from([{}, {"stretch": (1,), "true_stress": (2,)}]),
)
def test_any_bytes_give_finite_numbers_or_an_input_error(tmp_path_factory, raw, mode, columns):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(raw)
    with suppress(InputError):
        curve = read_curve(DataSource(path, columns=columns), mode)
        assert np.isfinite([curve.deformation, curve.stress]).all()
