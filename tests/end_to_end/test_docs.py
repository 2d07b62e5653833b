"""The manual's commands and Python examples run, and its links and tables are true."""

import re
import shlex
from datetime import date
from pathlib import Path

import pytest

import sheetsim
from sheetsim import catalog
from sheetsim.model.functions import TYPED_BY_NAME

from helpers import ROOT, cli, shared, workbook
from recalculation import edited

PAGES = {path.stem: path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text(page), re.DOTALL)


def table_rows(page, first_heading):
    table = re.search(rf"\| {first_heading} \|.*?\n\n", text(page), re.DOTALL)[0]
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in table.strip().splitlines()
    )
    return [header, *rows]


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(page for page in PAGES if blocks(page, "sh")))
def test_the_commands_run(page):
    if page == "own-models":
        workbook("mine.xlsx", Inputs=[["Key", "Baseline"]], Model=table_rows(page, "Kind"))
    if page in ("fitting", "reported-data"):
        for what in ("confirmed", "deaths"):
            download = shared(f"reported/jhu_{what}_global.csv").read_bytes()
            Path(f"time_series_covid19_{what}_global.csv").write_bytes(download)
    if page == "contacts":
        for path in shared("contacts/mistry2021").glob("Germany*"):
            Path(path.name).write_bytes(path.read_bytes())
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        result = cli(*arguments)
        assert (program, result.exit_code) == ("sheetsim", 0), (line, result.output)


@pytest.mark.slow
def test_the_python_examples_run():
    exec("".join(blocks("python", "python")), {})
    assert Path("easing.xlsx").exists()


def test_the_first_what_ifs_edits_avert_deaths():
    cli("new", "germany-third-wave", "-o", "mine.xlsx")
    day, key, value, name = table_rows("first-what-if", "Day")[1]
    row = zip("ABCD", [date.fromisoformat(day), key, float(value), name], strict=True)
    edits = {("Inputs", "E5"): name} | {("Schedule", f"{column}5"): cell for column, cell in row}
    before, after = sheetsim.run(edited(Path("mine.xlsx"), edits)).scenarios.values()
    assert after.outputs["deaths_total"] < before.outputs["deaths_total"] / 2


def test_the_table_of_published_scenarios_has_todays_figures():
    rows = table_rows("calculator", "example")[1:]
    assert len(rows) == 10
    for name, _, deaths, _ in rows:
        assert f"{sheetsim.run(name.strip('`')).outputs['deaths_total']:,.0f}" == deaths


def test_every_key_example_and_function_is_in_the_manual():
    model, everything = catalog.model("calculator"), "".join(map(text, PAGES))
    keys = [key.removesuffix("_day") for key in (*model.keys, *model.series, *model.outputs)]
    assert [
        word for word in (*keys, *catalog.names(), *TYPED_BY_NAME) if word not in everything
    ] == []


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", text(page))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []
