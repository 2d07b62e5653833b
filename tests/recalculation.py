"""Recalculate workbooks with real spreadsheet programs, and compare them cell by cell."""

import os
import re
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import ironcalc
import openpyxl
import pytest
from openpyxl.utils.cell import coordinate_to_tuple

LIBREOFFICE, GNUMERIC = (
    pytest.param(p, marks=pytest.mark.slow) for p in ("libreoffice", "gnumeric")
)
PROGRAMS = ("ironcalc", LIBREOFFICE, GNUMERIC)
RELATIVE, ABSOLUTE = 1e-9, 1e-6

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
# The cells below the first of a shared formula have an empty <f/>.
_FORMULA_END, _VALUE = r"(</f>|<f [^>]*/>)", r"(?:<v>[^<]*</v>|<v ?/>)"
_COMMANDS = {"libreoffice": "soffice", "gnumeric": "ssconvert"}
_PROFILE = (
    Path(tempfile.gettempdir()) / f"sheetsim-tests-{os.getenv('PYTEST_XDIST_WORKER', 'main')}"
)


def require(is_there, what):
    if not is_there:
        (pytest.fail if os.getenv("CI") else pytest.skip)(f"{what} is not on this machine")


def convert(path, program, suffix=".xlsx"):
    """Open a file in LibreOffice or Gnumeric, and save it again."""
    require(shutil.which(_COMMANDS[program]), program)
    folder = Path(tempfile.mkdtemp(dir=path.parent))
    target = folder / path.with_suffix(suffix).name
    if program == "gnumeric":
        command = ["ssconvert", "--recalc", path, target]
    else:
        profile = f"-env:UserInstallation={_PROFILE.as_uri()}"
        command = [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            suffix[1:],
            "--outdir",
            folder,
            path,
        ]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    return target


def rewrite(source, target, change):
    """Copy a workbook, passing each part's name and text through `change`."""
    with (
        zipfile.ZipFile(source) as old,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name).decode()))
    return target


def without_cache(path):
    """A program can only show values for this copy by really calculating them."""
    target = path.with_name(f"{path.stem}-bare.xlsx")
    rewrite(path, target, lambda name, text: re.sub(_FORMULA_END + _VALUE, r"\1", text))
    assert set(cells(target, only_formulas=True).values()) == {""}
    return target


def cells(path, only_formulas=False):
    """The stored value of every cell, by sheet and address. An empty cell is ""."""
    found = {}
    with zipfile.ZipFile(path) as archive:

        def part(name):
            return ElementTree.fromstring(archive.read(f"xl/{name.removeprefix('/xl/')}"))

        has_strings = "xl/sharedStrings.xml" in archive.namelist()
        strings = [
            "".join(item.itertext()).strip()
            for item in (part("sharedStrings.xml") if has_strings else ())
        ]
        targets = {link.get("Id"): link.get("Target") for link in part("_rels/workbook.xml.rels")}
        for sheet in part("workbook.xml").iter(f"{_MAIN}sheet"):
            for cell in part(targets[sheet.get(_RELATION)]).iter(f"{_MAIN}c"):
                if only_formulas and cell.find(f"{_MAIN}f") is None:
                    continue
                text, kind = cell.findtext(f"{_MAIN}v") or "", cell.get("t", "n")
                if kind == "inlineStr":
                    text = "".join(cell.find(f"{_MAIN}is").itertext()).strip()
                elif text and kind in ("n", "s"):
                    text = float(text) if kind == "n" else strings[int(text)]
                found[sheet.get("name"), cell.get("r")] = text
    return found


def recalculate(path, program="ironcalc"):
    """What the program calculates for every formula cell."""
    bare = without_cache(path)
    formulas = cells(bare, only_formulas=True)
    if program != "ironcalc":
        calculated = cells(convert(bare, program))
        return {key: calculated.get(key, "") for key in formulas}
    wrong = rewrite(bare, bare.with_stem("wrong"), _for_ironcalc)
    model = ironcalc.load_from_xlsx(str(wrong), "en", "UTC")
    model.evaluate()
    sheets = {
        sheet["name"]: number for number, sheet in enumerate(model.get_worksheets_properties())
    }
    values = {
        key: model.get_cell_value(sheets[key[0]], *coordinate_to_tuple(key[1])) for key in formulas
    }
    return {key: "" if value is None else value for key, value in values.items()}


def _for_ironcalc(_, text):
    """It prints a line for each formula without a value, and reads openpyxl's empty cells as 0."""
    return re.sub(r' t="n"(?= ?/>|></c>)', "", re.sub(_FORMULA_END, r"\1<v>-7</v>", text))


def differences(calculated, expected):
    def agree(a, b):
        if isinstance(a, str) or isinstance(b, str):
            return a == b
        return abs(a - b) <= max(ABSOLUTE, RELATIVE * abs(b))

    assert len(calculated) > 100, "there is next to nothing to compare"
    return [
        (key, value, expected.get(key, ""))
        for key, value in calculated.items()
        if not agree(value, expected.get(key, ""))
    ]


def disagreements(path, program="ironcalc"):
    """Formula cells whose cached value, which is the engine's, is not what the program gets."""
    return differences(recalculate(path, program), cells(path))[:10]


def named_cells(path):
    with zipfile.ZipFile(path) as archive:
        names = ElementTree.fromstring(archive.read("xl/workbook.xml")).iter(f"{_MAIN}definedName")
        places = {name.get("name"): name.text.rpartition("!") for name in names}
    return {
        name: (sheet.strip("'"), cell.replace("$", "")) for name, (sheet, _, cell) in places.items()
    }


def edited(path, changes, name="edited.xlsx"):
    """A copy with new contents in some cells, given by name or as (sheet, address)."""
    workbook, names = openpyxl.load_workbook(path), named_cells(path)
    for where, value in changes.items():
        sheet, address = names.get(where, where)
        workbook[sheet][address] = value
    workbook.save(path.with_name(name))
    return path.with_name(name)
