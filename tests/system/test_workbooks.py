"""Workbooks and compressed files read as the CSV file that they hold."""
import csv
import datetime
import gzip
import io
import subprocess
import tarfile
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from harness import PROGRAM, Case

TEXT = b"date,gdp,rate\n1999-12-01,1.234,5%\n2000-01-01,#N/A,5.3%\n2000-02-01,-1e-7,0.25%\n"
ROWS = [["date", "gdp", "rate"], [datetime.date(1999, 12, 1), 1.234, 0.05],
        [datetime.date(2000, 1, 1), "#N/A", 0.053], [datetime.date(2000, 2, 1), -1e-7, 0.0025]]
READ = [["gdp", "1999-12-01", 1.234], ["rate", "1999-12-01", 5], ["gdp", "2000-01-01", None],
        ["rate", "2000-01-01", 5.3], ["gdp", "2000-02-01", -1e-7], ["rate", "2000-02-01", 0.25]]


def workbook(change=lambda book: None, rows=ROWS):
    book = openpyxl.Workbook()
    book.active.title = "Data"
    for row in rows:
        book.active.append(row)
    if rows is ROWS:
        for cell in book.active["C"]:
            cell.number_format = "0.00%"
    change(book)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def written(fill):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"default_date_format": "yyyy-mm-dd"}) as book:
        fill(book.add_worksheet())
    return saved.getvalue()


def formatted(rows, column, formats):
    def change(book):
        for row, code in enumerate(formats, 2):
            book.active.cell(row, column).number_format = code
    return workbook(change, rows)


def merged(rows, *ranges):
    return workbook(lambda book: [book.active.merge_cells(one) for one in ranges], rows)


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def add_title(book):
    book.active.insert_rows(1, 3)
    book.active.insert_cols(1)
    book.active["B1"] = "Output; and rates,\nby month"
    book.active["B10"] = "Source: made up for this test"


def add_notes(book):
    book.create_sheet("Read me", 0).append(["Published in", 2024])


def add_copy(book):
    book.copy_worksheet(book.active).title = "Old"
    book["Old"]["B2"] = 7


def add_hidden_copy(book):
    add_copy(book)
    book["Old"].sheet_state = "hidden"


def restyle(book):
    for date, value, _ in book.active.iter_rows(min_row=2):
        date.number_format = "[$-409]mmm\\-yy;@"
        value.number_format = '#,##0.0 "days";[Red]-0.0'


class Packed(Case):
    def feed(self, content, *flags):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "table")
            path.write_bytes(content)
            return subprocess.run([PROGRAM, "feed", path, "--dry-run", *flags],
                                  capture_output=True, text=True, timeout=120)

    def read(self, content, *flags):
        done = self.feed(content, *flags)
        self.assertEqual(done.returncode, 0, done.stderr)
        return [[name, time, float(value) if value else None]
                for name, time, value in list(csv.reader(done.stdout.splitlines()))[1:]]

    def assert_refused(self, content, words, *flags):
        done = self.feed(content, *flags)
        self.assertNotEqual(done.returncode, 0)
        self.assertIn("table: ", done.stderr)
        self.assertIn(words, done.stderr)

    def test_workbooks_as_people_save_them(self):
        self.assertEqual(self.read(TEXT), READ)
        for change in (lambda book: None, add_title, add_notes, add_hidden_copy, restyle,
                       lambda book: setattr(book, "epoch", CALENDAR_MAC_1904),
                       lambda book: setattr(book, "iso_dates", True)):
            with self.subTest(change.__name__):
                self.assertEqual(self.read(workbook(change)), READ)

    def test_midnight_is_an_hour_like_the_others(self):
        start = datetime.datetime(2020, 1, 1, 23)
        rows = [["time", "x"]] + [[start + datetime.timedelta(hours=i), i] for i in range(2)]
        self.assertEqual(self.read(workbook(rows=rows)),
                         [["x", "2020-01-01T23:00:00Z", 0], ["x", "2020-01-02T00:00:00Z", 1]])

    def test_a_choice_of_sheets_is_left_to_the_user(self):
        book = workbook(add_copy)
        self.assert_refused(book, "--sheet: 1 'Data', 2 'Old'")
        self.assert_refused(book, "no sheet 'New'", "--sheet", "New")
        self.assertEqual(self.read(book, "--sheet", "data"), READ)
        self.assertEqual(self.read(zipped({"a.xlsx": book}), "--sheet", "2")[0][2], 7)
        self.assert_refused(TEXT, "--sheet", "--sheet", "1")

    def test_a_bad_cell_is_reported_with_its_row(self):
        book = workbook(lambda book: book.active.cell(4, 2, "#DIV/0!"))
        self.assertIn("table:4: '#DIV/0!'", self.feed(book).stderr)

    def test_a_formula_without_a_result_is_no_zero(self):
        def fill(sheet, last="=B2*2", **result):
            sheet.write_column(0, 0, ["year", 2000, 2001, 2002])
            sheet.write_column(0, 1, ["a", 1, 2])
            sheet.write_formula(3, 1, last, **result)

        for book in (written(fill), workbook(lambda book: book.active.cell(4, 2, "=B2*2"))):
            done = self.feed(book)
            self.assertEqual(done.returncode, 1)
            self.assertIn("table:4: the formula in column 2 has no result", done.stderr)
        self.assertEqual(self.read(written(lambda sheet: fill(sheet, value=2)))[-1][2], 2)
        self.assertEqual(self.read(workbook(
            lambda book: book.create_sheet("Notes").append(["=TODAY()"]))), READ)

    def test_a_number_is_never_guessed_at(self):
        rows = [["year", "a"], [2000, 1.234], [2001, "3,5 p"]]
        self.assertEqual(self.read(workbook(rows=rows)), [["a", "2000", 1.234], ["a", "2001", 3.5]])

    def test_each_series_has_one_scale_wherever_its_format_ends(self):
        rows = [["year", "name", "value"], [2000, "rate", 0.051], [2000, "gdp", 70],
                [2001, "rate", 0.049]]
        self.assertEqual([row[2] for row in self.read(formatted(rows, 3, ["0%"]))], [5.1, 70, 4.9])

    def test_a_merged_cell_fills_its_range_unless_it_is_a_title(self):
        rows = [["Output"], ["year", "quarter", "DE", None, "FR"], [None, None, "a", "b", "a", "b"],
                [2019, "Q3", 1, 2, 3, 4], [None, "Q4", 5, 6, 7, 8]]
        read = self.read(merged(rows, "A1:F1", "A2:A3", "B2:B3", "C2:D2", "E2:F2", "A4:A5"))
        self.assertEqual(read[4:], [["DE.a", "2019-Q4", 5], ["DE.b", "2019-Q4", 6],
                                    ["FR.a", "2019-Q4", 7], ["FR.b", "2019-Q4", 8]])
        rows = [["geo", "item", 2000, 2001], ["DE", "a", 1, 2], [None, "b", 3, 4]]
        self.assertEqual(self.read(merged(rows, "A2:A3"))[-1], ["DE.b", "2001", 4])

    def test_times_are_as_fine_as_they_need_to_be(self):
        start = datetime.datetime(2024, 1, 1, 9)
        for step, last in ((0.1, "09:00:00.200Z"), (60.003, "09:02:00Z")):
            rows = [["time", "x"]] + [[start + datetime.timedelta(seconds=i * step), i]
                                      for i in range(3)]
            self.assertEqual(self.read(workbook(rows=rows))[-1], ["x", f"2024-01-01T{last}", 2])

    def test_a_duration_is_no_time_of_day(self):
        for code in ("[h]:mm:ss", "h:mm:ss"):
            for name, last in (("runtime", ["runtime", "2020-01-02", 5400]),
                               ("time", ["x", "2020-01-02T01:30:00Z", 7])):
                rows = [["date", name, "x"], [datetime.date(2020, 1, 1), 1 / 32, 6],
                        [datetime.date(2020, 1, 2), 1 / 16, 7]]
                self.assertIn(last, self.read(formatted(rows, 2, [code] * 2)))

    def test_dates_before_march_1900_are_as_their_writer_meant_them(self):
        days = [datetime.date(1871, 1, 1), datetime.date(1900, 2, 1), datetime.date(1900, 3, 1)]
        rows = [["date", "x"]] + [[day, 1] for day in days]
        for book in (workbook(rows=rows),
                     written(lambda sheet: [sheet.write_row(i, 0, r) for i, r in enumerate(rows)])):
            self.assertEqual([row[1] for row in self.read(book)], list(map(str, days)))

    def test_parts_are_found_by_their_links_and_escapes_are_decoded(self):
        book = written(lambda sheet: [sheet.write_row(0, 0, ["year", "GDP\r\n(_x0041_)"]),
                                      sheet.write_row(1, 0, [2000, 1])])
        with zipfile.ZipFile(io.BytesIO(book)) as archive:
            parts = {name.replace("xl/", "data/").replace("sharedS", "TextS"):
                     archive.read(name).replace(b"xl/", b"data/").replace(b"sharedStrings.x",
                                                                          b"textstrings.x")
                     for name in archive.namelist()}
        self.assertEqual(self.read(zipped(parts)), [["GDP (_x0041_)", "2000", 1]])

    def test_compressed_files_and_archives(self):
        tar = io.BytesIO()
        with tarfile.open(fileobj=tar, mode="w:gz") as archive:
            member = tarfile.TarInfo("a.csv")
            member.size = len(TEXT)
            archive.addfile(member, io.BytesIO(TEXT))
        for content in (gzip.compress(TEXT), gzip.compress(TEXT.decode().encode("utf-16")),
                        subprocess.check_output(["zstd", "-c"], input=TEXT), tar.getvalue(),
                        gzip.compress(TEXT[:9]) + gzip.compress(TEXT[9:]) + bytes(5),
                        b"P*M\x18\1\0\0\0x" + subprocess.check_output(["zstd"], input=TEXT),
                        gzip.compress(workbook()),
                        zipped({"größe.csv": TEXT, "__MACOSX/._größe.csv": "x"}),
                        zipped({"d/a.csv": TEXT, "__MACOSX/d/._a.csv": "x", "Metadata.csv": "x"})):
            self.assertEqual(self.read(content), READ)
        both = zipped({"a.csv": "x", "b.csv": TEXT})
        self.assert_refused(both, "--sheet: 1 'a.csv', 2 'b.csv'")
        self.assertEqual(self.read(both, "--sheet", "b.csv"), READ)

    def test_damage_size_and_nesting_are_refused(self):
        self.assert_refused(gzip.compress(TEXT)[:-20], "cannot be unpacked")
        altered = gzip.compress(TEXT, compresslevel=0).replace(b"1.234", b"7.234")
        self.assert_refused(altered, "incorrect data check")
        self.assert_refused(workbook()[:2000], "cannot be unpacked")
        self.assert_refused(gzip.compress(b"1\n" * 2**19) * 257, "more than 256 MiB")
        self.assertIn("table:1: the line is longer than the limit of 64 MiB",
                      self.feed(gzip.compress(b"1" * 2**20) * 70).stderr)
        self.assert_refused(zipped({"a.zip": zipped({"a.csv": TEXT})}), "another archive")
        self.assert_refused(gzip.compress(gzip.compress(gzip.compress(TEXT))), "more than twice")
        self.assert_refused(gzip.compress(TEXT), "cannot be followed", "--follow")
