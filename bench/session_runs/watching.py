"""The live page left open on a simulated infant: how late its traces are, and its memory."""

import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from _report import progress
from playwright.sync_api import expect

from harness.lab import eventually
from harness.lab_session import lab_hub
from romper._profiles import load_garment
from romper_server._setup import sign_in_token
from romper_sim._infant import SimulatedDay
from session_runs.bare_chromium import bare_tab
from tests.support.browser import Visitor, chromium

_STRIKES, _KEY_EVERY_S, _SAMPLE_EVERY_S = 20, 15, 300

# Gives the time of the first frame in which a strike stands at the top of every sensor's plot.
_SEEN = """() => new Promise((done) => {
  const plots = [...document.querySelectorAll('canvas[data-signal=acc]')];
  const began = Date.now();
  const strip = new OffscreenCanvas(1, 1).getContext('2d', { willReadFrequently: true });
  const struck = (plot) => {
    [strip.canvas.width, strip.canvas.height] = [plot.width / 4, 4];
    strip.drawImage(plot, -0.75 * plot.width, 0);
    const { data } = strip.getImageData(0, 0, strip.canvas.width, 4);
    const dark = (i) => Math.min(...data.slice(i - 3, i)) < 120;
    return data.some((alpha, i) => i % 4 === 3 && alpha > 200 && dark(i));
  };
  const look = () => {
    if (plots.every(struck)) done(Date.now() / 1000);
    else if (Date.now() - began > 8000) done(null);
    else requestAnimationFrame(look);
  };
  look();
})"""


@contextmanager
def _session(lab, folder, infant):
    """Gives the hub, and the path of the session's page."""
    placements = list(load_garment("leggings").placements)
    with lab_hub(lab, "p1", folder / "hub", infant, placements) as hub:
        yield hub, f"/sessions/{lab.post('/sessions', participant='p1')['id']}"


class _AtRest:
    """With a little noise, or the hub takes the sensors for faulty and sets them up again."""

    def sample(self, placement, times):
        noise = np.random.default_rng(0).normal(0, [0.005] * 3 + [0.2] * 3, (len(times), 6))
        return (noise + np.eye(6)[1]).astype(np.float32)


def delay(lab, folder, options):
    """From a strike of the virtual garment to its pixels on every sensor's plot."""
    random, delays = np.random.default_rng(options.seed), []
    with _session(lab, folder, _AtRest()) as (hub, path), chromium() as browser:
        page = Visitor(browser, lab.url).sign_in(lab)
        page.emulate_media(reduced_motion="no-preference")
        page.goto(path)
        expect(page.locator(".traces .link.streaming")).to_have_count(len(hub.worn.sensors))
        for number in range(_STRIKES):
            time.sleep(4 + random.random())  # until the last has scrolled out of the part watched
            struck = hub.strike(0.3)
            if seen := page.evaluate(_SEEN):
                delays.append(seen - struck)
            else:
                progress(f"Strike {number + 1} was not seen on every plot.")
    return {
        "strikes": _STRIKES,
        "seen": len(delays),
        "least_s": min(delays),
        "median_s": float(np.median(delays)),
        "greatest_s": max(delays),
    }


def memory(lab, folder, options):
    """With a key pressed every 15 s. Each reading follows a garbage collection."""
    length_s, readings, presses = options.minutes * 60, [], 0
    infant = SimulatedDay(9, seed=options.seed, duration_s=int(length_s) + 600, pace="lively")
    with _session(lab, folder, infant) as (_, path), bare_tab(folder / "browser") as tab:
        for each in (f"/enter/{sign_in_token(lab.context.database, 'tester')}", path):
            tab.ask("Page.navigate", url=lab.url + each)
        eventually(lambda: tab.evaluate("!!document.querySelector('.traces figure')"), 180)
        tab.ask("Performance.enable")
        began = time.monotonic()
        while not readings or readings[-1]["minute"] < options.minutes:
            tab.press("12345E"[presses % 6])
            presses += 1
            time.sleep(_KEY_EVERY_S)
            age_s = time.monotonic() - began
            if age_s >= min((len(readings) + 1) * _SAMPLE_EVERY_S, length_s):
                readings.append({"minute": round(age_s / 60, 1)} | _reading(tab))
                progress(readings[-1])
        behind_s = time.time() - tab.evaluate(
            "+document.querySelector('.traces').dataset.drawnUntil"
        )
        marks = len(lab.get(f"{path}/course")["marks"])
    ends = {"first": readings[0], "last": readings[-1]}
    return ends | {"key_presses": presses, "marks": marks, "traces_behind_at_the_end_s": behind_s}


def _reading(tab):
    tab.ask("HeapProfiler.collectGarbage")
    metrics = {m["name"]: m["value"] for m in tab.ask("Performance.getMetrics")["metrics"]}
    processes = tab.ask_browser("SystemInfo.getProcessInfo")["processInfo"]
    resident = {"renderer": 0, "all": 0}
    for process in processes:
        status = Path(f"/proc/{process['id']}/status").read_text()
        own_mb = int(status.partition("RssAnon:")[2].split()[0]) / 1000
        resident["all"] += own_mb
        resident["renderer"] += own_mb * (process["type"] == "renderer")
    return {
        "heap_mb": round(metrics["JSHeapUsedSize"] / 1e6, 2),
        "nodes": metrics["Nodes"],
        "listeners": metrics["JSEventListeners"],
        "renderer_mb": round(resident["renderer"], 1),
        "browser_mb": round(resident["all"], 1),
    }
