"""The page of `explore`, in Chromium."""

import re
import shutil

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from foeil_smt import load
from tests.looking.models import GOSSIP, LOCKS, MENDED_LOCKS
from tests.support import OUT_OF_REACH, needs

pytestmark = needs("chromium")
PATIENCE = 120_000
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium") or "chromium")


@pytest.fixture
def page(serve, browser):
    """It must raise no error, and ask nobody but its server."""
    page, errors, hosts = browser.new_page(), [], set()
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    yield page
    page.close()
    assert errors == []
    assert len(hosts) == 1


def press(page, name):
    page.get_by_role("button", name=name).click()


def save(file, text):
    """At once, as an editor does."""
    (draft := file.with_suffix(".draft")).write_text(text)
    draft.replace(file)


def test_a_deadlock_is_met_and_mended(page, serve, tmp_path):
    save(file := tmp_path / "<b>locks.foeil", LOCKS)
    page.goto(serve(file).url)
    steps, summary, status = map(page.locator, ("#steps button", "#summary", "#status"))
    expect(page.locator("h1")).to_have_text(str(file))
    expect(steps).to_have_text(
        ["{Worker[1].first, Lock[1].take}", "{Worker[2].first, Lock[2].take}"]
    )

    steps.first.click()
    expect(summary).to_have_text("1 step · cost 1")
    page.keyboard.type("/worker[2]")
    expect(status).to_have_text("1 of 2 steps")
    page.keyboard.press("Enter")
    expect(status).to_contain_text("Deadlock")
    expect(page.locator("#architecture text", has_text="half")).to_have_count(2)
    expect(page.locator("#diagram text", has_text="take → held")).to_have_count(2)
    with page.expect_download() as download:
        press(page, "Save as a trace")
    assert load(file).next(trace=download.value.path()).ends == ["stuck"]

    page.locator("#filter").clear()
    page.keyboard.press("Escape")
    page.keyboard.press("ArrowLeft")
    expect(summary).to_have_text("step 1 of 2 · cost 1")
    expect(steps).to_have_count(2)
    press(page, "Start again")
    expect(summary).to_have_text("0 steps")

    page.locator("#checks button").click()
    press(page, "Open the counterexample")
    expect(status).to_contain_text("Deadlock")
    expect(page.locator("#reason")).to_contain_text("locks can get stuck")

    save(file, LOCKS.replace("take(b)", "tkae(b)"))
    expect(page.locator("#error")).to_contain_text("<b>locks.foeil:5:39")
    save(file, MENDED_LOCKS)
    expect(page.locator("#reason")).to_contain_text("The run was cut short")
    expect(page.locator("#error")).to_be_hidden()
    page.locator("#checks button").click()
    expect(page.locator("#checks .pass")).to_have_text("pass")

    expect(page.locator("body")).to_have_css("background-color", "rgb(243, 244, 246)")
    press(page, "Light or dark")
    expect(page.locator("body")).to_have_css("background-color", "rgb(15, 17, 21)")


def test_a_long_check_is_cancelled_and_a_lasso_goes_round(page, serve, tmp_path):
    text = MENDED_LOCKS.replace("deadlockfree locks", "locks ensures eventually(busy(Worker[1]))")
    save(file := tmp_path / "locks.foeil", f"{text}check sat {OUT_OF_REACH}\n")
    server = serve(file, timeout=0)
    page.goto(server.url)
    summary = page.locator("#summary")
    with page.expect_response(re.compile("/check")):
        page.locator("#checks button").last.click()
    worker = psutil.Process(server.session._worker.pid)
    page.locator("#steps button").first.click()
    expect(summary).to_have_text("1 step · cost 1")
    with page.expect_response(re.compile("/cancel")):
        press(page, "Cancel")
    expect(page.locator("#checks")).to_contain_text("Cancelled.")
    assert not worker.is_running()

    page.locator("#checks button").first.click()
    press(page, "Open the counterexample")
    expect(summary).to_contain_text("repeat for ever")
    length = int(summary.inner_text().split()[0])
    press(page, "Forward")
    expect(summary).to_contain_text(f"step {length + 1} of {length + 3}")


def test_broadcasts_are_abbreviated_and_a_step_off_the_list_can_be_typed(page, serve, tmp_path):
    everyone = "sentence everyone = #(tell, forall n: Node. hear(n))\n"
    save(file := tmp_path / "gossip.foeil", f"{GOSSIP}{everyone}sentence fair = weak(tell)\n")
    page.goto(serve(file, instances={"Node": 40}).url)
    steps, status = page.locator("#steps button"), page.locator("#status")
    expect(status).to_have_text("200 of the first 3000 steps")
    page.locator("#filter").fill("{Hub[1].reset}")
    page.keyboard.press("Enter")
    expect(status).to_contain_text("reset needs waiting")
    ports = ", ".join(f"Node[{n}].hear" for n in range(31, 41))
    page.locator("#filter").fill(f"{{Hub[1].tell, {ports}}}")
    page.keyboard.press("Enter")
    expect(page.locator("#summary")).to_have_text("1 step · cost 12")
    expect(page.locator("#architecture")).to_contain_text("10 told")

    page.locator("#formula").select_option("fair")
    expect(page.locator("#error")).to_contain_text("assumption about endless runs")
    expect(steps).to_have_count(0)
    page.locator("#formula").select_option("everyone")
    expect(steps).to_have_text(["{Hub[1].tell, 40 × Node.hear}"])
    steps.click()
    expect(status).to_contain_text("Finished")
