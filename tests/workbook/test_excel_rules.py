"""Workbooks pass an OOXML validator, and break none of the rules that only Excel enforces."""

import math
import re
import zipfile
from itertools import accumulate
from pathlib import Path
from xml.etree import ElementTree

import pytest
from openxml_audit import OpenXmlValidator

import sheetsim

from helpers import cli
from recalculation import rewrite

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
FUNCTIONS_OF_2007 = {
    *("ABS", "AND", "COS", "COUNT", "COUNTA", "COUNTIF", "EXP", "IF", "IFERROR", "INDEX", "INT"),
    *("ISNUMBER", "LN", "LOWER", "MATCH", "MAX", "MIN", "MOD", "NA", "NOT", "OR", "PI", "ROUND"),
    *("ROUNDUP", "ROW", "SIN", "SQRT", "SUM", "SUMIF", "TRIM"),
}
LIKE_A_REFERENCE = re.compile(r"[A-Z]{1,3}\d+$|[RC]$|[RC]\d|RC(\d|$)", re.IGNORECASE)
VALIDATION_LIMITS = {"promptTitle": 32, "errorTitle": 32, "prompt": 255, "error": 224}
COMMANDS = [
    "new calculator --with-model",
    "new boarding-school",
    "run germany-third-wave --set days=5",
    "run hospital-surge --set days=3 --set method=rk4",
    "run repeated-lockdowns --set days=3 --values",
    "analyze sir --set days=5",
    "sweep sir --set days=5 --vary infected=1,2 --vary recovery_rate=0,1",
    "sample sir --set days=5 --vary infected=1:9 --runs 9",
    "fit boarding-school boarding-school --match I=in_bed --vary infected --forecast 3",
]


def broken_rules(path):
    with zipfile.ZipFile(path) as archive:
        parts = [
            ElementTree.fromstring(archive.read(n))
            for n in archive.namelist()
            if n.endswith(".xml")
        ]

    def every(tag):
        return [element for part in parts for element in part.iter(MAIN + tag)]

    names = [e.get("name") for e in every("definedName") if not e.get("name").startswith("_xlnm")]
    sheets = [element.get("name") for element in every("sheet")]
    formulas = [re.sub(r"\"[^\"]*\"|'[^']*'", "", element.text) for element in every("f")]
    used = {word for f in formulas for word in re.findall(r"\b[a-z]+_\w+", f)}
    rules = {
        "names look like references": not any(map(LIKE_A_REFERENCE.match, names)),
        "names collide": len({name.casefold() for name in names}) == len(names),
        "a name is not defined": used <= set(names),
        "sheet names": all(
            len(s) <= 31 and not set(s) & set("[]:*?/\\") and s != "History" for s in sheets
        ),
        "formulas too long": all(len(element.text) <= 8192 for element in every("f")),
        "formulas too deep": all(
            max(accumulate((c == "(") - (c == ")") for c in f)) <= 64 for f in formulas
        ),
        "newer or volatile functions": {n for f in formulas for n in re.findall(r"([\w.]+)\(", f)}
        <= FUNCTIONS_OF_2007,
        "array formulas": all(element.get("t") is None for element in every("f")),
        "values not finite": all(
            math.isfinite(float(c.findtext(MAIN + "v", "0"))) for c in every("c") if not c.get("t")
        ),
        "error cells": all(cell.get("t") != "e" for cell in every("c")),
        "validation texts": all(
            len(v.get(k, "")) <= n
            for v in every("dataValidation")
            for k, n in VALIDATION_LIMITS.items()
        ),
    }
    return [rule for rule, holds in rules.items() if not holds]


@pytest.mark.parametrize("command", COMMANDS)
def test_workbooks_are_valid(command):
    assert cli(*command.split(), "-o", "a.xlsx").exit_code == 0
    assert broken_rules("a.xlsx") == []
    assert [str(error) for error in OpenXmlValidator().validate(Path("a.xlsx")).errors] == []


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ('name="out_doubling_days"', 'name="tau1"', "names look like references"),
        ('name="out_doubling_days"', 'name="IN_DAYS"', "names collide"),
        ('name="run_dt"', 'name="run_xx"', "a name is not defined"),
        ('name="About"', 'name="History"', "sheet names"),
        ("<f>MAX(", "<f>OFFSET(", "newer or volatile functions"),
        ("<v>0.1</v>", "<v>nan</v>", "values not finite"),
    ],
)
def test_the_rules_catch_what_they_are_for(old, new, rule):
    path = sheetsim.run("growth").save("a.xlsx")
    assert broken_rules(rewrite(path, "b.xlsx", lambda _, text: text.replace(old, new))) == [rule]
