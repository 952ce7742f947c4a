"""Chromium and Firefox behind one small interface, for the tests that should hold in both.

Each has `open(address)`, which loads a local page in a new tab, `evaluate(expression)`, which gives the value of
JavaScript there, and `download(selector)`, which clicks on something and gives the bytes of the file that it saves.
"""

import json
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

from helpers import PATIENCE, until

READY = "!document.getElementById('live') || Boolean(document.body.dataset.ready)"


@contextmanager
def page_opener(browser):
    """Its function opens a path or an address offline, and checks that the page is whole and asks for nothing."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 900})
    context.set_default_timeout(1000 * PATIENCE)

    problems = []

    def open_page(address):
        address = address.as_uri() if isinstance(address, Path) else address
        allowed = ("data:", "blob:", address.partition("#")[0])
        page = context.new_page()
        page.on("pageerror", problems.append)
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith(allowed) or problems.append(r.url))
        page.goto(address)
        page.wait_for_function(f"() => {READY}")
        assert problems == []
        page.evaluate("Promise.all([...document.images].map(image => (image.loading = 'eager', image.decode())))")
        assert page.evaluate("document.images.length && [...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
        return page

    yield open_page
    context.close()
    assert problems == []


class Chromium:
    def __init__(self, open_page):
        self._open_page = open_page

    def open(self, address):
        self._page = self._open_page(address)

    def evaluate(self, expression):
        return self._page.evaluate(expression)

    def download(self, selector):
        with self._page.expect_download() as download:
            self._page.click(selector)
        return Path(download.value.path()).read_bytes()


class Firefox:
    """Speaks Marionette, which every Firefox has. Playwright needs its own build, or a newer one than Debian's."""

    def __init__(self, stream, downloads):
        self._stream, self._downloads = stream, downloads
        self._receive()
        self._ask("NewSession", timeouts={"script": 1000 * PATIENCE, "pageLoad": 1000 * PATIENCE})

    def open(self, address):
        address = address.as_uri() if isinstance(address, Path) else address
        assert address.startswith("file:")
        tab = self._ask("NewWindow", type="tab")["handle"]
        self._ask("CloseWindow")
        self._ask("SwitchToWindow", handle=tab)
        self._ask("Navigate", url=address)
        until(lambda: self.evaluate(READY))

    def evaluate(self, expression):
        return self._ask("ExecuteScript", script="return window.eval(arguments[0])", args=[expression])["value"]

    def download(self, selector):
        def finished():
            files = list(self._downloads.iterdir())
            return len(files) == 1 and files[0].suffix != ".part" and files[0].stat().st_size and files[0]

        self.evaluate(f"document.querySelector({json.dumps(selector)}).click()")
        file = until(finished)
        content = file.read_bytes()
        file.unlink()
        return content

    def _ask(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._receive()
        assert error is None, error
        return result

    def _receive(self):
        length = b""
        while (sign := self._stream.read(1)) != b":":
            assert sign, "Firefox has ended"
            length += sign
        return json.loads(self._stream.read(int(length)))


@contextmanager
def running_firefox(program, folder):
    """Offline, with a new profile in this folder."""
    downloads, port = folder / "downloads", folder / "MarionetteActivePort"
    downloads.mkdir()
    preferences = {
        "marionette.port": 0,  # any that is free
        "network.dns.disabled": True,
        "browser.download.folderList": 2,  # the folder below
        "browser.download.dir": str(downloads),
        "browser.download.alwaysOpenPanel": False,
    }
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in preferences.items()]
    (folder / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--marionette", "--offline", "--no-remote", "--profile", folder]
    with ExitStack() as stack:
        process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        stack.callback(process.kill)
        until(lambda: process.poll() is not None or (port.exists() and port.read_text()))
        assert process.poll() is None, "Firefox did not start"
        connection = stack.enter_context(socket.create_connection(("127.0.0.1", int(port.read_text())), PATIENCE))
        yield Firefox(stack.enter_context(connection.makefile("rwb")), downloads)
