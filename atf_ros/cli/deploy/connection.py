"""One connection to a host, through the system's ssh."""

from __future__ import annotations

import os
import re
import shlex
import signal
import subprocess
import sys
import time
from collections import deque
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread

from atf_ros.cli.children import describe_status
from atf_ros.cli.deploy import protocol
from atf_ros.exceptions import AtfError
from atf_ros.nodes.hosting.builds import mismatch
from atf_ros.version import __version__

#: The robots of this host run on the workstation, with no ssh.
LOCAL = "localhost"
SETUP_ADVICE = "give the line that sets it up, as in --setup 'source ~/ws/install/setup.bash'"
INSTALL_ADVICE = f"Install atf_ros {__version__} there, from the same source as here."
_CONNECTED = "atf-deploy-connected"
_SETUP_FAILED, _NO_ATF, _SSH_FAILED = 96, 97, 255
# This is all that a host's shell is given to parse, but for the user's own --setup. Names, paths
# and settings travel as data, on standard input.
_SCRIPT = (
    f'echo; echo {_CONNECTED}; IFS= read -r -d "" setup; PATH="$PATH:$HOME/.local/bin"; '
    f'eval "$setup" </dev/null >&2 || exit {_SETUP_FAILED}; '
    f"command -v atf >/dev/null || exit {_NO_ATF}; "
    "atf deployed || { atf --version; exit 1; }"
)
_SSH = "ssh", "-T", "-oBatchMode=yes", "-oConnectTimeout=5", "-oRemoteCommand=none"


class Connection:
    """Puts each of the host's messages on `inbox`, and last of all one that says `closed`."""

    def __init__(
        self, host: str, setup: str, inbox: SimpleQueue[tuple[Connection, protocol.Message]]
    ) -> None:
        self.host, self._inbox = host, inbox
        self.is_connected = host == LOCAL
        self.heard_at = time.monotonic()
        self._said: deque[str] = deque(maxlen=20)
        self._outbox: SimpleQueue[bytes | None] = SimpleQueue()
        command = [sys.executable, "-m", "atf_ros", "deployed"]
        if host != LOCAL:
            command = [*_SSH, "--", host, f"exec bash -c {shlex.quote(_SCRIPT)}"]
            self._outbox.put(os.fsencode(setup) + b"\0")
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                # BatchMode does not reach a jump host's ssh. With no terminal, it cannot ask.
                env={**os.environ, "SSH_ASKPASS_REQUIRE": "never"},
                start_new_session=True,
            )
        except FileNotFoundError as error:
            raise AtfError("atf deploy needs ssh: sudo apt install openssh-client") from error
        for job in self._write, self._read:
            Thread(target=job, daemon=True).start()

    def send(self, line: str) -> None:
        """Send a message, without waiting for the network."""
        self._outbox.put(line.encode())

    def hang_up(self) -> None:
        """Close the host's input, upon which it ends its robots."""
        self._outbox.put(None)

    def abandon(self) -> None:
        """End ssh, and any proxy that it has started."""
        self.hang_up()
        if self._process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGTERM)

    def why_closed(self) -> str:
        """Say why the connection has ended, and how to cure it."""
        status, said = self._process.returncode, "\n".join(self._said)
        lines = [line for line in self._said if not line.startswith("atf_ros ")]
        last = (
            lines[-1].removeprefix("atf: ").rstrip(".")
            if lines
            else f"it {describe_status(status)}"
        )
        if status == _SETUP_FAILED:
            return "the line of --setup failed" + (f": {last}" if lines else "")
        if status == _NO_ATF:
            return f"atf is not on the PATH that ssh gives. Install atf_ros, or {SETUP_ADVICE}"
        if 0 <= status < _SSH_FAILED:
            if "invalid choice" in said and (release := re.search(r"(?m)^atf_ros (\S+)$", said)):
                why = mismatch(release[1], "") or "its atf_ros is too old for atf deploy"
                return f"{why}. {INSTALL_ADVICE}"
            return f"atf failed there: {last}"
        if self.is_connected:
            return f"the connection is lost: {last}"
        if "Permission denied" in said:
            return f"it wants a password, or refuses your key. Run ssh-copy-id {self.host}"
        if "Host key verification failed" in said:
            return f"its host key is unknown, or has changed. Run ssh {self.host} once to check it"
        return f"{last}. Is it on, and on this network?"

    def _write(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            while (data := self._outbox.get()) is not None:
                pipe.write(data)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout is not None
        errors = Thread(target=self._read_errors, daemon=True)
        errors.start()
        with self._process.stdout as pipe:
            for raw in pipe:
                line, self.heard_at = raw.decode(errors="replace").strip(), time.monotonic()
                if (message := protocol.decode(line)) is not None:
                    self._inbox.put((self, message))
                elif line == _CONNECTED:
                    self.is_connected = True
                elif line:
                    self._said.append(line)
        self._process.wait()
        errors.join(1.0)  # The master of ssh's ControlPersist may keep that pipe open.
        self._inbox.put((self, {"atf": "closed"}))

    def _read_errors(self) -> None:
        assert self._process.stderr is not None
        with self._process.stderr as pipe:
            for raw in pipe:
                if line := raw.decode(errors="replace").strip():
                    self._said.append(line)
