"""A script that runs R, and ends it once its own input closes, as it does however whalemse ends.

R cannot see to that itself while it is in a rule that never returns.
"""

import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress


def main(scratch: str, *command: str) -> None:
    r, orphaned = subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True), threading.Event()

    def kill() -> None:
        """With whatever it has started."""
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(r.pid)], capture_output=True)
        else:
            with suppress(OSError):
                os.killpg(r.pid, signal.SIGKILL)

    def watch() -> None:
        os.read(0, 1)
        orphaned.set()
        kill()

    threading.Thread(target=watch, daemon=True).start()
    status = r.wait()
    kill()
    if orphaned.is_set():
        shutil.rmtree(scratch, ignore_errors=True)
    os._exit(status if status >= 0 else 128 - status)


if __name__ == "__main__":
    main(*sys.argv[1:])
