"""One R process, and messages to and from it. They go by a socket, so nothing that a rule prints can get in."""

import os
import re
import secrets
import select
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from whalemse._errors import InputError, WorkerDied
from whalemse._user_rules.r import wire

# A folder that someone else will remove, for a worker that may be killed before it can.
SCRATCH_VARIABLE = "WHALEMSE_SCRATCH"
_HERE = Path(__file__).parent
_POLL_SECONDS = 0.1
_SECONDS_TO_QUIT = 1.0
_SAID_CHARACTERS = 2000


class RCrashed(WorkerDied):
    """R ended without an answer."""


def rscript() -> str:
    if named := os.environ.get("WHALEMSE_RSCRIPT"):
        if not (found := shutil.which(named)):
            raise InputError(f"WHALEMSE_RSCRIPT is {named}, which is no program. Set it to the path of R's Rscript.")
        return os.path.abspath(found)  # noqa: PTH100 - a link must keep its name
    # R sets R_HOME, so from within R a rule runs in that same R.
    own = shutil.which("Rscript", path=Path(home, "bin")) if (home := os.environ.get("R_HOME")) else None
    if not (found := own or shutil.which("Rscript")):
        raise InputError(
            "a rule in R needs R, and Rscript is not on the PATH. Install R from https://www.r-project.org (on Debian "
            "or Ubuntu: apt install r-base-core), or set WHALEMSE_RSCRIPT to the path of its Rscript."
        )
    return found


class RProcess(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._program, self._said, self._read = rscript(), "", 0
        self.scratch = Path(tempfile.mkdtemp(prefix="whalemse-r-", dir=os.environ.get(SCRATCH_VARIABLE))).resolve()
        self.callback(shutil.rmtree, self.scratch, ignore_errors=True)

    def start(self, folder: Path, launched_in: Path) -> None:
        password = secrets.token_hex(16)
        with socket.create_server(("127.0.0.1", 0)) as listener, (self.scratch / "output").open("ab") as output:
            address = {"WHALEMSE_PORT": str(listener.getsockname()[1]), "WHALEMSE_PASSWORD": password}
            keeper = [sys.executable, "-I", "-S", _HERE / "keeper.py", self.scratch]
            self._keeper = subprocess.Popen(
                [*map(str, keeper), self._program, *map(str, (_HERE / "serve.R", _HERE, self.scratch, folder))],
                cwd=launched_in,  # for its .Rprofile, which may choose the project's packages
                env={**os.environ, **address, "TMPDIR": str(self.scratch)},
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
            self.callback(self._end_keeper)
            self._socket = self.enter_context(self._accepted(listener, password))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._stream = self.enter_context(self._socket.makefile("rb"))

    def ask(self, message: Any) -> Any:
        try:
            self._socket.sendall(wire.encoded(message))
            self._wait_for(self._socket)
            answer = wire.decoded(self._stream)
        except (EOFError, ConnectionError):
            raise self._crash() from None
        self._pass_on(self._new_output())
        return answer

    def calls_begun(self) -> int:
        """Of the rule, since the last batch was sent."""
        with suppress(OSError):
            return (self.scratch / "calls").stat().st_size
        return 0

    def quit(self) -> None:
        """Unlike `close`, this lets R finish the files that a rule holds open."""
        with suppress(OSError, subprocess.TimeoutExpired):
            self._socket.shutdown(socket.SHUT_RDWR)
            self._keeper.wait(_SECONDS_TO_QUIT)
        self.close()

    def _accepted(self, listener: socket.socket, password: str) -> socket.socket:
        """Other users of the machine can reach the port too."""
        while True:
            self._wait_for(listener)
            connection = listener.accept()[0]
            connection.settimeout(5)
            with suppress(OSError):
                if secrets.compare_digest(connection.recv(len(password)), password.encode()):
                    connection.settimeout(None)
                    return connection
            connection.close()

    def _wait_for(self, source: socket.socket) -> None:
        while not select.select([source], [], [], _POLL_SECONDS)[0]:
            if self._keeper.poll() is not None:
                raise self._crash()
            self._pass_on(self._new_output())

    def _new_output(self) -> str:
        path = self.scratch / "output"
        if path.stat().st_size == self._read:
            return ""
        with path.open("rb") as file:
            file.seek(self._read)
            self._read += len(content := file.read())
        self._said = (self._said + (text := content.decode(errors="replace")))[-_SAID_CHARACTERS:]
        return text

    def _pass_on(self, text: str) -> None:
        """Standard output is for results."""
        if text and sys.stderr:
            sys.stderr.write(text.removesuffix("\n") + "\n")

    def _crash(self) -> RCrashed:
        with suppress(subprocess.TimeoutExpired):
            self._keeper.wait(5 * _SECONDS_TO_QUIT)
        text, caught, rest = self._new_output().partition("*** caught ")
        self._pass_on(text.rstrip())
        lines = [line for line in self._said.splitlines() if line.strip() and line != "Execution halted"]
        words = re.sub(r"\s*\*+\s*", ", ", rest.split("\n\n")[0]) if caught else "".join(lines[-1:])
        status = self._keeper.returncode
        how = f"was killed by signal {status - 128}" if status and status > 128 else f"quit with status {status}"
        return RCrashed(f"R {how}" + f'. The last that it said was "{words.strip():.200}"' * bool(words))

    def _end_keeper(self) -> None:
        assert self._keeper.stdin is not None
        self._keeper.stdin.close()
        self._keeper.wait()
