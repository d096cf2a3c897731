import json
from pathlib import Path

import cv2
import pytest

from hearthwatch.domain.errors import InputError
from hearthwatch.runtime.offline.cases import read_table
from hearthwatch.video.files import read_file
from tests.support.product import run_command, sample_video
from tests.support.shared import POSE, SHARED, needs_shared

CLEAN = "file\tat\toptions\tpeople\ttop_score\nclips/a.mp4\t23:07\t--zone yard --mode away\t1-2\t60-100\n"


@needs_shared
def test_every_row_of_the_shared_table_holds():
    done = run_command("evaluate", SHARED / "expected.tsv", "--json", pose_model=POSE)
    result = json.loads(done.stdout)
    assert (result["differing"], len(result["rows"]), done.returncode) == ({}, 19, 0)


@needs_shared
def test_the_real_model_tells_a_fight_and_a_fall_from_a_courier(smolvlm):
    header, *rows = (SHARED / "clips" / "labels.tsv").read_text().splitlines()
    chosen = ("front_garden_brawl", "fall_after_standing_up", "courier_doorbell_stone_arch")
    rows = [f"{SHARED}/clips/{row}" for row in rows if row.startswith(chosen)]
    Path("table.tsv").write_text("\n".join([header, *rows]))
    result = json.loads(run_command("evaluate", "table.tsv", "--json", embedded_models="installed").stdout)
    assert (result["differing"], result["hits"], result["false_alarm_rate"]["total"]) == ({}, 2, 1)
    assert all(row["alarm_s"] > 0 for row in result["rows"][:2])


def test_a_miss_is_printed_counted_and_shown_on_a_page():
    cv2.imwrite("road.jpg", next(read_file(sample_video())).bgr())
    rows = ["14:00,,0-29,", "14:00,,60-100,<b>fight", "03:00,--zone indoor --mode away,60-100,break_in"]
    Path("table.csv").write_text(
        "file,at,options,top_score,kind\n" + "".join(f"road.jpg,{r}\n" for r in rows)
    )
    done = run_command("evaluate", "table.csv", "--html", "report.html")
    differs, *counts = done.stdout.splitlines()
    assert (done.returncode, differs.partition(": score")[0]) == (1, "Differs: line 3, road.jpg 14:00")
    assert counts == [
        "Hits: 1 of 2 threats scored high or critical (95 % interval 9 to 91 %)",
        "  <b>fight: 0 of 1",
        "  break_in: 1 of 1",
        "False alarms: 0 of 1 harmless rows (95 % interval 0 to 79 %)",
        "AUC: 0.75",
        "Seconds from first sighting to alarm: median 0, most 0",
        "2 of 3 rows hold",
    ]
    page = Path("report.html").read_text()
    assert (page.count("<section>"), page.count("<b>")) == (1, 0)
    for part in ("Miss: road.jpg 14:00", "Someone who was not recognised", "data:image/jpeg;base64,/9j/"):
        assert part in page


@pytest.mark.parametrize(
    ("page", "cause"), [("table.csv", "must end in .html"), ("no/a.html", "No such file")]
)
def test_a_page_that_cannot_be_written_is_refused_before_the_run(page, cause):
    Path("table.csv").write_text(table := f"file,at,top_score\n{sample_video()},14:00,0-29\n")
    done = run_command("evaluate", "table.csv", "--html", page)
    assert (done.returncode, cause in done.stderr, Path("table.csv").read_text()) == (2, True, table)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\t", ";").replace("/", "\\").encode("utf-8-sig"),
        ("My clips\n\n" + CLEAN.replace("top_score", "Top Score").replace("23:07", "11:07:00 PM")).encode(),
        (CLEAN.replace("\t", ", ").replace("1-2", "1–2") + ",,,,\n").encode(),
    ],
)
def test_a_table_reads_the_same_from_a_spreadsheet(saved):
    Path("clean").write_text(CLEAN)
    Path("saved").write_bytes(saved)
    ((clean,), (row,)) = read_table(Path("clean")), read_table(Path("saved"))
    assert (row.job, row.people, row.top_score) == (clean.job, range(1, 3), range(60, 101))


def test_a_range_that_a_spreadsheet_made_a_date_of_is_named():
    Path("saved").write_text(CLEAN.replace("1-2", "02-Jan"))
    with pytest.raises(InputError, match="line 2: '02-Jan' is not a range"):
        read_table(Path("saved"))
