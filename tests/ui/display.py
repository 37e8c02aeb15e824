"""A screen for the window tests, the benchmarks and the screenshots."""

import atexit
import os
import shutil
import subprocess
import sys
from pathlib import Path

_INSTALL_STEPS = {
    "apt-get": [["update", "-qq"], ["install", "-y", "-qq", "xvfb"]],
    "dnf": [["install", "-y", "xorg-x11-server-Xvfb"]],
}


class NoDisplayError(Exception):
    pass


def _install_xvfb():
    """Through the system's package manager, as root or where sudo needs no password."""
    prefix = [] if os.geteuid() == 0 else ["sudo", "-n"]
    manager = next(filter(shutil.which, _INSTALL_STEPS), None)
    if manager is None or (prefix and not shutil.which("sudo")):
        return
    import fcntl  # which Windows lacks

    # The package manager refuses a second caller, so processes that run tests take turns.
    with Path(__file__).open("rb") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for step in [] if shutil.which("Xvfb") else _INSTALL_STEPS[manager]:
            command = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", manager, *step]
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)


def start_xvfb(size="1920x1080", dpi=96):
    """Return the name of a new virtual display, which lasts as long as this process.

    It cannot end sooner: Tk holds on to its connection, and exits when that breaks.
    """
    if not shutil.which("Xvfb"):
        _install_xvfb()
    if not shutil.which("Xvfb"):
        raise NoDisplayError("there is no display, and Xvfb could not be installed")
    options = f"-displayfd 1 -screen 0 {size}x24 -dpi {dpi} -nolisten tcp -noreset"
    server = subprocess.Popen(
        ["Xvfb", *options.split()], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    with server.stdout:
        number = server.stdout.readline().strip()
    if not number:
        raise NoDisplayError(f"Xvfb did not start (exit status {server.wait()})")
    atexit.register(lambda: (server.terminate(), server.wait()))
    return f":{number}"


def ensure_display():
    """A process that runs tests beside others gets a screen of its own."""
    shared = "PYTEST_XDIST_WORKER" in os.environ
    if sys.platform == "linux" and (shared or not os.environ.get("DISPLAY")):
        os.environ["DISPLAY"] = start_xvfb()
