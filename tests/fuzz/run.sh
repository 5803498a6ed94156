#!/usr/bin/env bash
# Runs each fuzzer of a build for so many seconds, from seeds that are made here. `./run fuzz` calls it.
set -euo pipefail
build=$(realpath "$1")
seconds=$2
cd "$(dirname "$0")/../.."

mkdir -p "$build"/corpus/{config,frame,http,state,table,text,workbook}
cp config/breakwatch.yaml tests/fixtures/format-1/settings.yaml "$build/corpus/config"
for table in examples/data/*.csv; do head -n 8 "$table" >"$build/corpus/table/${table##*/}"; done
echo '{"series": "a", "time": "2020-01-31T09:30:00+01:00", "value": 1}' |
  tee "$build/corpus/table/lines" >"$build/corpus/frame/row"
echo '{"id": 1, "producer": "p", "ingest": {"observations": [{"unix_micros": 1, "value": NaN}],
  "columns": [{"series": ["a"], "times": ["2020-Q1"], "values": [1]}]}}' >"$build/corpus/frame/request"
printf '\n\x13\n\x01a\x11\0\0\0\0\0\0\0\0"\x052020a' >"$build/corpus/frame/batch"
printf '/api/v1/events?since=1&kind=a%%20b up{job="a\\"b",c="d"}' >"$build/corpus/http/target"
printf '\n\x1c\n\x0d\n\x08__name__\x12\x01a\x12\x0b\x09\0\0\0\0\0\0\0\0\x10\x05' >"$build/corpus/http/write"
printf 'up{job=~"s.*", pod!="b"} web*' >"$build/corpus/text/selector"
printf '100 * log(a / lag("b c", 4)) - 2 ^ -x' >"$build/corpus/text/formula"
printf '%s\n' BEGIN:VCALENDAR BEGIN:VEVENT 'DTSTART;VALUE=DATE:20241225' DURATION:P2D \
  'RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;COUNT=9' END:VEVENT END:VCALENDAR >"$build/corpus/text/calendar"
printf '{"status":"success","data":{"resultType":"matrix","result":[%s]}}' \
  '{"metric":{"a":"b"},"values":[[1.5,"2"]]}' >"$build/corpus/text/query"
/usr/bin/python3 - "$build/corpus" tests/fixtures/*/{stopped,killed}.tar.xz <<'PYTHON'
import datetime, gzip, hashlib, io, pathlib, shutil, sqlite3, sys, tempfile, zipfile
import openpyxl
pathlib.Path(sys.argv[1], "table", "gzip").write_bytes(gzip.compress(b"time,a\n1,2\n"))
book, saved = openpyxl.Workbook(), io.BytesIO()
for row in (["date", "a"], [datetime.date(2020, 1, 1), 1.5]):
    book.active.append(row)
book.save(saved)
pathlib.Path(sys.argv[1], "table", "workbook").write_bytes(saved.getvalue())
with zipfile.ZipFile(saved) as archive:
    parts = {name: archive.read(name) for name in archive.namelist()}
# Some releases of openpyxl keep their strings in the sheet.
parts.setdefault("xl/sharedStrings.xml", b"<sst><si><t>date</t></si><si><r><t>a</t></r></si></sst>")
pathlib.Path(sys.argv[1], "workbook", "parts").write_bytes(b"\0".join(parts["xl/" + part]
    for part in ("workbook.xml", "_rels/workbook.xml.rels", "worksheets/sheet1.xml",
                 "sharedStrings.xml", "styles.xml")))
for fixture in sys.argv[2:]:
    with tempfile.TemporaryDirectory() as folder:
        shutil.unpack_archive(fixture, folder)
        for (seed,) in sqlite3.connect(f"{folder}/state/state.db").execute(
                "SELECT bytes FROM series UNION SELECT bytes FROM journal"):
            pathlib.Path(sys.argv[1], "state", hashlib.sha1(seed).hexdigest()).write_bytes(seed)
PYTHON

cd "$build"
fuzz() {
  "./$1_fuzzer" "corpus/$1" -max_total_time="$2" -timeout=30 -artifact_prefix="$1-" 2>"$1.log" ||
    { tail -n 60 "$1.log" && return 1; }
  echo "$1: $(tail -n 1 "$1.log")"
}
export -f fuzz
printf '%s\n' config frame http state table text workbook | xargs -P "$(nproc)" -I{} bash -c "fuzz {} $seconds"
