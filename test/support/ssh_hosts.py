"""Real ssh servers on the hosts of a `Lan`, and an ssh that knows only those."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from support.cases import ROOT
from support.lan import LAN_VARIABLES
from support.live import ATF, until

SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


class SshHosts:
    """The hosts have homes of their own, and cannot see `desk`, the workstation's folder."""

    def __init__(self, lan, start, folder):
        self._lan, self._start, self._folder = lan, start, folder
        self._servers = {}
        self.desk = folder / "my lab's $(touch pwned); folder"
        self.desk.mkdir()
        for key in "user", "server":
            words = "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key
            subprocess.run(words, check=True)
        (folder / "known").write_text(f"10.77.0.* {(folder / 'server.pub').read_text()}")
        aliases = "".join(f"Host {host}\n HostName {at}\n" for host, at in lan.address.items())
        (folder / "config").write_text(
            f"{aliases}Host stranger\n HostName {lan.address['a']}\n HostKeyAlias stranger\n"
            f"Host *\n IdentityFile {folder}/user\n IdentityAgent none\n"
            f" UserKnownHostsFile {folder}/known\n GlobalKnownHostsFile /dev/null\n"
        )
        # ssh finds its configuration by the password file, and not by HOME.
        write_program(folder / "bin/ssh", f'exec {shutil.which("ssh")} -F {folder}/config "$@"')
        Path("/run/sshd").mkdir(exist_ok=True)

    def home(self, host):
        return self._folder / f"home-{host}"

    def install(self, host, place="bin", before=""):
        """Give the host an `atf`, with the ROS that the tests have."""
        kept = "PYTHONPATH", "AMENT_PREFIX_PATH", "LD_LIBRARY_PATH", "ROS_DISTRO"
        variables = {key: os.environ[key] for key in kept if key in os.environ}
        variables["PYTHONPATH"] = f"{ROOT}:{variables.get('PYTHONPATH', '')}".rstrip(":")
        words = shlex.join(f"{key}={value}" for key, value in variables.items())
        text = f'export {words}\n{before}\nexec {shlex.join(ATF)} "$@"'
        write_program(self.home(host) / place / "atf", text)

    def serve(self, host, takes_key=True):
        home = self.home(host)
        home.mkdir(exist_ok=True)
        (home / "sshd_config").write_text(
            f"ListenAddress {self._lan.address[host]}\nHostKey {self._folder}/server\n"
            f"AuthorizedKeysFile {self._folder}/user.pub\nPidFile none\nStrictModes no\n"
            f"PermitRootLogin yes\nPubkeyAuthentication {'yes' if takes_key else 'no'}\n"
            f"SetEnv HOME={home} PATH={home}/bin:/usr/bin:/bin FASTDDS_BUILTIN_TRANSPORTS=UDPv4\n"
        )
        hide = "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', self.desk
        words = SSHD, "-D", "-e", "-f", home / "sshd_config"
        self._servers[host] = self._start(*self._lan.inside(host), *hide, *words)
        self._servers[host].says("Server listening")

    def logins(self, host):
        return self._servers[host].err.count("Accepted publickey")

    def atf(self, *words, **variables):
        """Run a command on the workstation."""
        variables |= {**LAN_VARIABLES, "PATH": f"{self._folder}/bin:{os.environ['PATH']}"}
        return self._start(*self._lan.inside("desk"), *ATF, *words, **variables)

    def base(self, host, name, start):
        script = ROOT / "test/support/remote_burger.py"
        paths = f"{ROOT / 'test'}:{os.environ.get('PYTHONPATH', '')}".rstrip(":")
        words = *self._lan.inside(host), sys.executable, script, name, *start
        return self._start(*words, PYTHONPATH=paths, **LAN_VARIABLES)

    def processes(self, host, word=""):
        """Return the ids of atf's processes on a host, or of those that have this argument."""
        words = "ip", "netns", "pids", self._lan.inside(host)[-1]
        found = []
        for pid in subprocess.run(words, capture_output=True, text=True, check=True).stdout.split():
            try:
                arguments = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
            except OSError:
                continue
            if (
                arguments[1:2] == ["-m"]
                and arguments[2].startswith("atf_ros")
                and word in arguments
            ):
                found.append(int(pid))
        return found

    def until_idle(self, *hosts):
        until(lambda: not any(map(self.processes, hosts)), 30)
