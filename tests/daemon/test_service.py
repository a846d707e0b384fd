import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

import hil
from hil.core.config.load import CONFIGS
from tests.daemon.scenes import drive, processed, send
from tests.daemon.soak import RESIDENT_LIMIT_BYTES, resident_bytes_of, soak
from tests.daemon.unprivileged import unprivileged_python
from tests.daemon_process import PUB, PULL, Running, Subscriber
from tests.support import HIL, run_hil, skip_unless_ci

UNIT = Path(__file__).parents[2] / "systemd" / "hil@.service"


@pytest.fixture
def analyze():
    if not shutil.which("systemd-analyze"):
        skip_unless_ci("systemd-analyze is not installed")
    return lambda *arguments: subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def test_systemd_accepts_the_unit(analyze, tmp_path):
    installed = tmp_path / UNIT.name
    installed.write_text(UNIT.read_text().replace("/opt/hil/bin/hil", " ".join(HIL)))
    verified = analyze("verify", "--recursive-errors=no", installed)
    assert (verified.returncode, verified.stderr) == (0, "")


def test_the_unit_is_hardened(analyze):
    exposure = re.search(
        r"exposure level for \S+: ([\d.]+)", analyze("security", "--offline=true", UNIT).stdout
    )
    assert float(exposure[1]) <= 2.0


@pytest.mark.parametrize("abstract", [False, True])
def test_the_notify_protocol(tmp_path, abstract):
    name = f"@{tmp_path}" if abstract else f"{tmp_path}/notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(name.replace("@", "\0", abstract))
        manager.settimeout(600)

        def hear(*expected):
            """The next messages, less repeats and the watchdog's, unless that is asked for."""
            for word in expected:
                while word not in (message := manager.recv(4096).decode()):
                    assert message == "WATCHDOG=1" or ("EXTEND" in message and word == "READY=1"), message

        environment = os.environ | {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "2000000"}
        command = [*HIL, "run", "--in", PULL]
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as daemon:
            try:
                hear("EXTEND_TIMEOUT_USEC=", "READY=1", "WATCHDOG=1", "WATCHDOG=1")
                daemon.send_signal(signal.SIGHUP)
                hear("RELOADING=1", "READY=1")
                daemon.terminate()
                hear("STOPPING=1")
                assert daemon.wait(60) == 0
            finally:
                daemon.kill()


@pytest.mark.slow  # compiles every kernel afresh; .ci/run has a step for it
def test_an_unprivileged_user_runs_it_from_a_read_only_install():
    with tempfile.TemporaryDirectory() as name:
        install, cache = Path(name) / "install", Path(name) / "cache"
        shutil.copytree(
            Path(hil.__file__).parent, install / "hil", ignore=shutil.ignore_patterns("__pycache__")
        )
        shutil.copytree(CONFIGS, install / "hil" / "configs", dirs_exist_ok=True)
        cache.mkdir()
        Path(name).chmod(0o755)
        subprocess.run(["chmod", "-R", "a=rX", install], check=True)
        cache.chmod(0o777)
        python, options = unprivileged_python(Path(name))
        options["env"]["NUMBA_CACHE_DIR"] = str(cache)
        with Running("run", "--in", PULL, launcher=[python, "-m", "hil"], cwd=install, **options) as daemon:
            assert Path(f"/proc/{daemon.process.pid}").stat().st_uid != 0
            send(daemon, drive(20))
            assert daemon.events("compiling")
            # The compiler's memory is not kept.
            assert resident_bytes_of(daemon.process.pid) < RESIDENT_LIMIT_BYTES
            assert processed(daemon.stop()) == 20
        assert list(cache.rglob("*.nbc"))
        assert not list(install.rglob("__pycache__"))
        subprocess.run(["chmod", "-R", "u+w", install], check=True)


def test_metrics_pinning_and_a_port_in_use():
    cpu = min(os.sched_getaffinity(0))
    options = ("--set", "daemon.metrics=127.0.0.1:0", "--set", f"daemon.cpus=[{cpu}]")
    with (
        Running("run", "--in", PULL, "--out", PUB, *options) as daemon,
        Subscriber(daemon.tap_address) as subscriber,
    ):
        frames = list(drive(20))
        send(daemon, frames[:5] + frames[7:])
        status = subscriber.status_where(lambda status: status["bearing_frames"] == 18)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            daemon.ready["metrics"]
        ) as page:
            families = list(text_string_to_metric_families(page.read().decode()))
        assert os.sched_getaffinity(daemon.process.pid) == {cpu}
        assert "in use" in run_hil("run", "--in", daemon.ready["inputs"][0], expect=1).stderr
    values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert values["hil_frames_missing_total",] == status["frames_missing"] == 2
    assert values["hil_link_frames_received_total", daemon.ready["inputs"][0]] == 18
    assert values["hil_latency_seconds_count", "bearings"] == 18
    assert values["hil_table_used", "emitters"] == status["used.emitters"] == 1
    assert {("hil_budget_overruns_total", "plots"), ("hil_sensor_silence_seconds", "1")} <= values.keys()
    assert 0 < status["median_us.bearings"] <= status["p99_us.bearings"] <= status["worst_us.bearings"]


def test_locked_memory():
    if os.geteuid() != 0:
        pytest.skip("locking memory needs root, or a raised limit")
    with Running("run", "--in", PULL, "--set", "daemon.lock_memory=true") as daemon:
        assert (
            int(re.search(r"VmLck:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1]) > 0
        )


def test_the_daemon_loads_no_plotting_and_help_loads_no_numba():
    def loaded(module):
        program = f"import sys, {module}; print(*sys.modules)"
        return set(subprocess.check_output([sys.executable, "-c", program], text=True).split())

    assert not loaded("hil.daemon.service") & {"matplotlib", "hil.view", "pyproj", "scipy.optimize"}
    assert not loaded("hil.cli.main") & {"numba", "numpy"}


def test_a_short_soak(tmp_path):
    assert soak(200_000, tmp_path).faults() == []
