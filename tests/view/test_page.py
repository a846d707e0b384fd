"""The page in headless Chromium. All these tests share one browser."""

import re
import signal

import numpy as np
import pytest
from playwright.sync_api import expect

from firmware_sim.scenario import engine_config
from firmware_sim.simulation import Simulation
from hil.core.config.load import to_toml
from hil.io.send import send_frames
from hil.view.files import load_scene
from hil.view.lines import Line
from hil.view.snapshot import Source
from hil.wire.names import SENSOR_BITS, id_of, names_frames
from hil.wire.sender import Sender
from tests.daemon_process import PUB, PULL, Running
from tests.support import PATIENCE_S
from tests.view import scenes
from tests.view.scenes import MARKUP, scene_of, serving, write_bearings
from tests.view.scope import CPLE, PLOT, RECEIVERS, REJECTED, ROBUST, SELECTED, TRACK, TRUTH, Scope, chromium

EMITTERS_M = (-650, 900), (1100, -450)
MISSES_DEG = """snapshot.bearings.rows.map(({ at_m, ahead, emitter }) => {
    const truth = snapshot.emitters.rows.find(({ owner }) => owner === emitter).at_m;
    const [east, north] = [truth[0] - at_m[0], truth[1] - at_m[1]];
    const miss = Math.atan2(east * ahead[1] - north * ahead[0], east * ahead[0] + north * ahead[1]);
    return (Math.abs(miss) * 180) / Math.PI;
})"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 1100, "height": 700}), []
    page.on("pageerror", lambda error: errors.append(error.stack))
    yield page
    page.close()
    assert not errors


def paused(page, server):
    scope = Scope(page, server.url)
    page.get_by_role("button", name="Pause").click()
    return scope


def test_a_real_daemon_fed_by_the_simulator_is_drawn_where_the_truth_is(page, harbour, tmp_path):
    (config := tmp_path / "hil.toml").write_text(to_toml(engine_config(harbour.scenario)))
    simulation, out = Simulation(harbour.scenario), f"{PUB}?send=reports,status,measurements"
    with (
        Running("run", "--in", PULL, "--out", out, "--config", config) as daemon,
        Running("view", daemon.tap_address, "--port", 0, *harbour.truth_options) as view,
    ):
        scope = Scope(page, view.ready["url"])
        scope.says("#notice", "has reported nothing yet")
        frames = list(simulation.frames())
        send_frames(frames[:100] + frames[101:], daemon.feed_address, speed=0)
        scope.until("snapshot.time_s >= 60")
        scope.says("#latency", re.compile(r"plots.*p99 .* of 5.0 ms"))
        scope.says("#health", re.compile(r"frames_missing\s*1"))
        scope.says("#methods", re.compile(r"robust[\d.]+ m\d+ %"))
        daemon.process.send_signal(signal.SIGSTOP)  # a hung daemon, whose picture now stands still

        scope.show_only("Tracks")
        # In the silence after the last frame, the daemon may have coasted its tracks on.
        reported_s = scope.get("Math.max(...snapshot.tracks.rows.map((track) => track.time_s))")
        boats_m = simulation.targets.at(np.full(6, reported_s - 1))
        assert sum(scope.pixels(TRACK, boat_m) > 10 for boat_m in boats_m) >= 5
        assert not any(scope.pixels(TRACK, (-north_m, east_m)) for east_m, north_m, _ in boats_m)
        scope.show_only("Plots")
        assert all(scope.pixels(PLOT, boat_m) for boat_m in simulation.targets.at(np.full(6, 58.0)))
        assert scope.pixels(TRACK) == 0
        scope.show_only("Fixes")
        assert all(scope.pixels(ROBUST, emitter_m, 6) > 10 for emitter_m in EMITTERS_M)
        scope.show_only("Truth")
        assert all(scope.pixels(TRUTH, emitter_m) for emitter_m in EMITTERS_M)
        for finder, colour in zip(simulation.finders.values(), RECEIVERS, strict=True):
            receiver_m = finder.motion.at(np.array([60.0]))[0, :2]
            scope.show_only("Receivers")
            assert scope.pixels(colour, receiver_m) > 10
            scope.show_only("Bearings")
            assert scope.pixels(colour, 0.7 * receiver_m + 0.3 * np.array(EMITTERS_M[0]), 6)
        for layer, colour in ("Rejected", REJECTED), ("Intersections", SELECTED), ("Parallelograms", CPLE):
            scope.show_only()
            without = scope.pixels(colour)
            scope.show_only(layer)
            assert scope.pixels(colour) > without + 5, layer

        expect(page.locator("#demo")).to_be_hidden()
        scope.says("#state", "Stale")
        view.stop()


@pytest.mark.slow
def test_without_measurements_the_page_says_how_to_get_them_and_names_a_silent_sensor(page):
    sensor = id_of(MARKUP, SENSOR_BITS)
    sender = Sender(sensor)
    bearings = [sender.bearing(t, (100 * t, 0, 0), -np.degrees(np.arctan(t / 10))) for t in range(9)]
    with (
        Running("run", "--in", PULL, "--out", PUB) as daemon,
        Running("view", daemon.tap_address, "--port", 0) as view,
    ):
        scope = Scope(page, view.ready["url"])
        scope.until("snapshot.health")
        send_frames([*names_frames(0, [(sensor, MARKUP)]), *bearings], daemon.feed_address, speed=0)
        scope.says("#notice", "?send=reports,status,measurements")
        scope.says("#health", f"Sensor {MARKUP}silent for")
        assert page.locator("img").count() == 0


def test_the_demo_can_be_steered(page):
    with Running("demo", "--view", "--port", 0, "--speed", 8) as demo:
        try:
            scope = Scope(page, demo.ready["url"])
            scope.until("snapshot.tracks.count && snapshot.fixes.count")
            assert scope.pixels(TRACK) and scope.pixels(ROBUST)
            page.get_by_label("cple", exact=True).check()
            page.get_by_label("Window").select_option("5")
            page.get_by_label("Censoring").select_option("none")
            scope.until(
                "snapshot.method === 'cple' && snapshot.chosenFixes.every((f) => f.bearings_used === 5)"
            )
            page.get_by_label("Outliers").fill("0")
            page.get_by_label("Noise").fill("0.5")
            page.get_by_label("robust").check()
            scope.until(f"Math.max(...{MISSES_DEG}) < 2.5")
            page.get_by_label("Noise").fill("15")
            scope.until(f"{MISSES_DEG}.filter((miss) => miss > 5).length > 60")
            assert page.request.post(f"{page.url}settings", data='{"window": 100000}').status == 400
        finally:
            demo.process.terminate()  # and not killed, which would leave its daemon behind
            assert demo.process.wait(PATIENCE_S) == 0


def test_a_file_plays_pauses_and_seeks_and_the_view_pans_zooms_and_tells_details(page, harbour):
    with serving(Source(harbour.scene)) as server:
        scope = paused(page, server)
        scope.seek(0.5)
        scope.says("#clock", "30.0 s")
        scope.says("#state", "Paused")
        scope.show_only("Selected")
        assert scope.pixels(SELECTED, harbour.scene.layers["selected_plot"].until(30)[-1]["at_m"], 5)

        scope.show_only("Tracks")
        track = harbour.scene.layers["track"].until(30)[-1]
        x, y = scope.point_at(track["at_m"])
        before_px, scale = scope.pixel(track["at_m"]), scope.get("view.scale")
        page.mouse.wheel(0, -600)
        scope.until(f"view.scale > {3.9 * scale}")
        page.mouse.down()
        page.mouse.move(x + 40, y - 25)
        page.mouse.up()
        assert scope.pixel(track["at_m"]) == pytest.approx(np.add(before_px, (40, -25)), abs=4)
        assert scope.pixels(TRACK, track["at_m"]) > 10
        scope.click(track["at_m"])
        scope.says("#details", f"Track {track['track']:.0f}")
        scope.says("#details", f"East{track['at_m'][0]:.2f} m")
        page.get_by_role("button", name="Fit").click()
        scope.until(f"Math.abs(view.scale / {scale} - 1) < 1e-9")

        page.get_by_label("Speed").select_option("100")
        page.get_by_role("button", name="Play").click()
        scope.says("#clock", "60.0 s")
        scope.says("#play", "Play")


def test_an_ellipse_is_drawn_at_its_size_and_angle(page):
    spread = np.sqrt(5.991 * np.array([900, 100])) / np.sqrt(2)  # the major axis runs north-east
    sites = [Line("bearing", t, east_m=m, north_m=m, azimuth_deg=0) for t, m in ((0, -100), (99, 100))]
    with serving(
        Source(scene_of([Line("fix", 0, east_m=0, north_m=0, cov_m2=(500, 400, 500)), *sites]))
    ) as server:
        scope = Scope(page, server.url)
        scope.show_only("Fixes")
        for axis_m in spread[0] * np.array([1, 1]), spread[1] * np.array([1, -1]):
            assert scope.pixels(ROBUST, 0.9 * axis_m, 0) == 1
            assert scope.pixels(ROBUST, 1.1 * axis_m, 0) == 0


def test_a_scene_that_grows_stays_in_view(page):
    def down_to(end_m):
        return scene_of([Line("track", 0, track=n, east_m=m, north_m=m) for n, m in enumerate((1000, end_m))])

    with serving(source := Source(down_to(0))) as server:
        scope = Scope(page, server.url)
        assert scope.pixels(TRACK, (0, 0)) > 10
        source.scene = down_to(-120)
        scope.until("snapshot.extent_m[1] < -100")
        assert scope.pixels(TRACK, (-120, -120)) > 10


def test_the_player_steps_over_days_of_silence(page):
    lines = [Line("track", time_s, east_m=time_s, north_m=0) for time_s in (0, 1, 500_000, 500_001)]
    with serving(Source(scene_of(lines))) as server:
        Scope(page, server.url).until("snapshot.time_s === 500001")


def test_names_from_a_file_are_text(page, tmp_path):
    scene = load_scene([write_bearings(tmp_path / f"{MARKUP}.csv", MARKUP, MARKUP)])
    with serving(Source(scene)) as server:
        scope = paused(page, server)
        scope.seek(1)
        scope.pixels(ROBUST)
        scope.click((0, 1000))
        for selector in "#title", "#receivers", "#emitter", "#details":
            scope.says(selector, MARKUP)
        assert page.locator("img").count() == 0


def test_the_page_says_when_its_server_has_gone_and_finds_the_next(page, harbour):
    with Running("view", harbour.reports, "--port", 0) as view:
        scope, port = Scope(page, view.ready["url"]), int(view.ready["url"].split(":")[-1].strip("/"))
    scope.says("#state", "Reconnecting")
    scope.says("#notice", "stale")
    with serving(Source(harbour.scene), port):
        scope.says("#title", "harbour.rec")
        expect(page.locator("#notice")).to_be_hidden()


@pytest.mark.slow
def test_a_crowded_scope_is_drawn_whole(page):
    with serving(Source(crowd := scenes.crowded_scene())) as server:
        scope = paused(page, server)
        scope.seek(1)
        assert scope.get("[snapshot.plots.count, snapshot.tracks.count]") == [20_000, 500]
        scope.show_only("Plots")
        assert scope.pixels(PLOT) > 2 * scenes.CROWD_PLOTS
        assert all(scope.pixels(PLOT, plot["at_m"], 0) for plot in crowd.layers["plot"].rows[::2000])
        scope.show_only("Tracks")
        assert scope.pixels(TRACK) > 30 * scenes.CROWD_TRACKS
