"""A real browser, a real JupyterLab and a built book, all on the loopback address."""

import os
import re
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[2]
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
PATIENCE_MS = 180_000
CHAPTER = "notebooks/00-start-here.html"
PHONE = {"viewport": {"width": 390, "height": 700}, "has_touch": True}
# The id of a figure, and the pixels to the em of its smallest text, whose outline has 400 units.
SMALLEST_LABEL = """figure => [figure.id, Math.min(99, ...Array.from(
    figure.querySelectorAll("[data-text]"), text => text.getScreenCTM()
).map(({a, b}) => 400 * Math.hypot(a, b)))]"""


@contextmanager
def chromium():
    # No name resolves, so nothing can leave this machine, whatever a page asks for.
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[offline])


@contextmanager
def watched_page(browser, **options):
    """A page, and a list that collects its errors and its requests to the outside."""
    with browser.new_context(**{"viewport": {"width": 1280, "height": 900}, **options}) as context:
        page, problems = context.new_page(), []
        page.set_default_timeout(PATIENCE_MS)

        def on_console(message):
            if message.type == "error":
                problems.append(f"{message.text} {message.location['url']}")

        def on_request(request):
            address = urlsplit(request.url)
            if address.scheme.startswith("http") and address.hostname != "127.0.0.1":
                problems.append(f"outside request to {request.url}")

        page.on("console", on_console)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", on_request)
        yield page, problems


def build_excerpt(folder, notebooks, pages=()):
    """Build a book of some chapters and pages with the real settings; return its HTML folder."""
    paths = [*notebooks, *pages]
    chosen = [path.relative_to(folder if path.is_relative_to(folder) else ROOT) for path in paths]
    for name in ["book/_ext", "book/_static"]:
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    for name in ["_config.yml", "book/released-links.json", *chosen]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if (ROOT / name).exists():
            shutil.copy(ROOT / name, folder / name)
    with (folder / "_config.yml").open("a") as config:
        config.write("    suppress_warnings: [myst.xref_missing]\n")
    (folder / "cover.md").write_text("# Excerpt\n")
    entries = "".join(f"- file: {name.as_posix()}\n" for name in chosen)
    (folder / "_toc.yml").write_text(f"format: jb-book\nroot: cover\nchapters:\n{entries}")
    command = [_script("jupyter-book"), "build", folder, "-W", "--keep-going", "--all", "-q"]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    return folder / "_build" / "html"


@contextmanager
def serve(folder):
    """The address of a folder, served under a sub-path as on a hosting service."""

    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_GET(self):
            if self.path == "/favicon.ico":
                self.send_response(204)
                self.end_headers()
            else:
                super().do_GET()

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder.parent)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{folder.name}"
        finally:
            server.shutdown()


@contextmanager
def jupyterlab(folder):
    """Run ``companion lab`` with settings of its own; give its address and its token."""
    token = secrets.token_hex(16)
    options = [
        "--no-browser",
        "--ip=127.0.0.1",
        "--port=0",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with tempfile.TemporaryDirectory() as temporary:
        home = Path(temporary)
        settings = home / "config/lab/user-settings/@jupyterlab/apputils-extension"
        settings.mkdir(parents=True)
        (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
        places = {f"JUPYTER_{k.upper()}_DIR": str(home / k) for k in ["config", "data", "runtime"]}
        environment = os.environ | places | {"JUPYTER_TOKEN": token}
        with (home / "log").open("w") as log:
            command = [_script("companion"), "lab", folder, *options]
            server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        try:
            yield _await_address(server, home), token
        finally:
            server.terminate()
            server.wait(60)


def run_notebook(page, address, token, name):
    """Open a notebook in JupyterLab and run all its cells."""
    open_notebook(page, address, token, name)
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")


def open_notebook(page, address, token, name):
    """Open a notebook in JupyterLab, and wait for its kernel."""
    page.goto(f"{address}/lab/tree/{name}?reset&token={token}")
    page.wait_for_function(
        """name => {
            const panel = window.jupyterapp?.shell.currentWidget;
            return panel?.title.label === name
                && panel.sessionContext?.session?.kernel?.status === "idle";
        }""",
        arg=name,
    )


def drag_point(figure, right, up):
    """Drag the ring of a figure to these shares of the width and the height of its axes."""
    cell = figure.locator(".explore-draggable")
    cell.locator(".explore-ring").hover()
    axes = cell.locator("path").first.bounding_box()  # their background is drawn first
    mouse = figure.page.mouse
    mouse.down()
    mouse.move(axes["x"] + right * axes["width"], axes["y"] + (1 - up) * axes["height"], steps=4)
    mouse.up()


def _await_address(server, home):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while server.poll() is None and time.monotonic() < deadline:
        if found := re.search(r"http://127\.0\.0\.1:[1-9]\d*", (home / "log").read_text()):
            return found[0]
        time.sleep(0.2)
    raise RuntimeError(f"JupyterLab did not start:\n{(home / 'log').read_text()}")


def _script(name):
    return shutil.which(name, path=Path(sys.executable).parent)
