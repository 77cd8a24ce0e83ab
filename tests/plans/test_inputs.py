"""Task lists and maps as other programs write them, through the command."""

import datetime as dt
import json
import re
import subprocess
import zipfile

import openpyxl
import pytest
from odf import office, table, text
from odf.opendocument import OpenDocumentSpreadsheet
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from paths import public_data

SITE = "matrix: {locations: [Łąka, 7], seconds: [[0, 60], [60, 0]]}\nagvs: [{id: agv1, at: 7}]\n"
HEADER = ["Task ID", "From", "To", "Earliest", "Due Time", "Group"]


def plan(scenario, folder, *options):
    """Gives the plan, or None if the input is refused, and the messages."""
    output = folder / "plan.json"
    command = ["agv_scheduler", "plan", scenario, "--first", "--iterations=1000", "--output", output, *options]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode in (0, 2), result.stderr
    return json.loads(output.read_text()) if result.returncode == 0 else None, result.stderr


def plan_list(path, *options, site=SITE):
    (path.parent / "site.yaml").write_text(site)
    return plan(path.parent / "site.yaml", path.parent, "--tasks", path, *options)


def finishes(found):
    return {task["id"]: task["finish"] for agv in found["agvs"] for task in agv["tasks"]}


def test_each_public_input_gives_its_result(tmp_path):
    folder = public_data("inputs")
    for case in json.loads((folder / "cases.json").read_text()):
        found, messages = plan(
            folder / case["scenario"], tmp_path, *(["--tasks", folder / case["tasks"]] if "tasks" in case else [])
        )
        assert re.search(case.get("message", ""), messages), case
        assert "never" not in case or not re.search(case["never"], messages), case
        if "or_message" in case and re.search(case["or_message"], messages):
            continue
        figures = found and {**found, "count": len(finishes(found)), "finish": max(finishes(found).values())}
        for name in {"count", "finish", "score", "late_groups"} & case.keys():
            assert figures and figures[name] == pytest.approx(case[name], abs=0.05), (case, messages)


def write_xlsx(path, sheets, merged=None, epoch=None):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merged:
        row, column = merged
        sheet.merge_cells(start_row=row + 1, end_row=row + 2, start_column=column + 1, end_column=column + 1)
    book.save(path)


def ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, dt.date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, dt.time):
        return table.TableCell(valuetype="time", timevalue=value.strftime("PT%HH%MM%SS"))
    if isinstance(value, dt.timedelta):
        return table.TableCell(valuetype="time", timevalue=f"PT{value.total_seconds() // 60:.0f}M")
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=value)
    if value.startswith("="):
        return table.TableCell(formula=f"of:{value}")
    cell, comment = table.TableCell(valuetype="string"), office.Annotation()
    comment.addElement(text.P(text="a comment"))
    cell.addElement(comment)
    cell.addElement(text.P(text=value))
    return cell


def write_ods(path, sheets, merged=None):
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for number, values in enumerate(rows):
            row = table.TableRow()
            for column, value in enumerate(values):
                row.addElement(cell := ods_cell(value))
                if merged == (number, column):
                    cell.setAttribute("numberrowsspanned", 2)
            sheet.addElement(row)
        # Spreadsheets end a sheet with its million blank rows.
        sheet.addElement(blank := table.TableRow(numberrowsrepeated=1_000_000))
        blank.addElement(table.TableCell(numbercolumnsrepeated=16_000))
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


@pytest.fixture(params=["xlsx", "ods"])
def workbook(request, tmp_path):
    def write(sheets, **options):
        path = tmp_path / f"tasks.{request.param}"
        {"xlsx": write_xlsx, "ods": write_ods}[request.param](path, sheets, **options)
        return path

    return write


@pytest.mark.parametrize(
    ("earliest", "seconds"),
    [
        (dt.time(8, 30, 15), 30_615),
        (dt.datetime(2026, 3, 14, 8, 30), 30_600),
        (dt.timedelta(hours=25), 90_000),
        (1200.125, 1200.125),
        ("14 Mar 26 08:30", 30_600),
    ],
)
def test_a_workbook_is_read_with_its_dates_and_times(earliest, seconds, workbook):
    found, messages = plan_list(
        workbook({"Notes": [["none"]], "Tasks": [["Monday"], [], HEADER, [1, "Łąka", 7, earliest]]})
    )
    assert (finishes(found), messages) == ({"1": seconds}, "")


def test_a_workbook_may_count_its_days_from_1904(tmp_path):
    rows = [HEADER, [1, 7, 7, dt.datetime(2026, 3, 14, 8, 30)]]
    write_xlsx(tmp_path / "tasks.xlsx", {"Tasks": rows}, epoch=CALENDAR_MAC_1904)
    assert finishes(plan_list(tmp_path / "tasks.xlsx", "--start", "2026-03-13 08:30")[0]) == {"1": 86_400}


def test_a_date_and_a_time_may_stand_in_two_columns(workbook):
    rows = [["id", "pickup", "dropoff", "Due Date", "Due Time"], [1, 7, 7, dt.date(2026, 3, 14), dt.time(8, 30)]]
    assert plan_list(workbook({"Tasks": rows}))[0]["score"] == -30_600


def test_a_merged_cell_stands_for_each_of_its_rows(workbook):
    rows = [HEADER, [1, 7, 7, 500], [2, 7, 7, None]]
    assert finishes(plan_list(workbook({"Tasks": rows}, merged=(1, 3)))[0]) == {"1": 500, "2": 500}


def test_a_formula_without_a_value_is_not_taken_as_blank(workbook):
    found, messages = plan_list(workbook({"Tasks": [HEADER, [1, 7, 7, None, "=1+1"]]}))
    assert not found and "row 2: latest: its formula was never computed" in messages


def test_one_of_several_sheets_with_tasks_must_be_chosen(workbook):
    others = {"Blank": [HEADER], "Fleet": [["ID", "Robot"], [1, 2]]}
    found, messages = plan_list(workbook({**others, "Day": [HEADER, ["a", 7, 7]]}))
    assert finishes(found) == {"a": 0} and 'the sheet "Fleet" is not read' in messages
    path = workbook({"Early": [HEADER, ["a", 7, 7]], "Late": [HEADER, ["b", 7, 7]]})
    found, messages = plan_list(path)
    assert not found and 'has tasks on the sheets "Early", "Late". Choose one with --sheet' in messages
    assert finishes(plan_list(path, "--sheet", "late")[0]) == {"b": 0}
    assert 'Its sheets are "Early", "Late"' in plan_list(path, "--sheet", "Night")[1]


def test_a_small_workbook_cannot_stand_for_gigabytes(tmp_path):
    cell = '<table-cell number-columns-repeated="16000"><p>x</p></table-cell>'
    with zipfile.ZipFile(tmp_path / "cells.ods", "w") as archive:
        archive.writestr("content.xml", f'<table><table-row number-rows-repeated="1000000">{cell}</table-row></table>')
    assert "more than the limit of 4000000 cells" in plan_list(tmp_path / "cells.ods")[1]
    with zipfile.ZipFile(tmp_path / "bytes.ods", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("content.xml", b" " * (257 << 20))
    assert "unpacks to more than the limit" in plan_list(tmp_path / "bytes.ods")[1]


def test_the_options_and_the_scenario_both_say_how_a_list_is_written(tmp_path):
    path = tmp_path / "tasks.csv"
    path.write_bytes("Nr;Skąd;Dokąd\n1;Łąka;7\n".encode("cp852"))
    assert "--encoding" in plan_list(path)[1]
    options = ["--encoding=cp852", "--column=Nr=id", "--column=Skąd=pickup", "--column=Dokąd=dropoff"]
    site = SITE + "task_list: {encoding: cp852, columns: {Nr: id, Skąd: pickup, Dokąd: dropoff}}"
    for found, messages in (plan_list(path, *options), plan_list(path, site=site)):
        assert (finishes(found), messages) == ({"1": 120}, "")
