"""Throwaway clusters, each on a socket in a directory that only the server's user can enter."""

import re
import shutil
from collections.abc import Mapping
from typing import Any

from .process import CommandError, Word, attempt, locked, run
from .server import Server

SUPERUSER = "postgres"
DEFAULTS = {
    "listen_addresses": "",
    "port": 5432,
    "fsync": "off",
    "shared_buffers": "64MB",
    "timezone": "UTC",
    "log_line_prefix": "%m [%p] ",
}

# Anchored, since the log also holds the text of statements, indented.
TROUBLE = re.compile(
    r"""^(?:
        \S+\ \S+\ \S+\ \[\d+\]\ (?:
            PANIC:
          | LOG:.*(?:was\ terminated\ by\ signal|terminating\ any\ other\ active\ server)
          | WARNING:.*(?:\bleak\b|was\ not\ closed|still\ active|non-empty\ SPI\ stack
                        |problem\ in\ alloc\ set|write\ past\ chunk\ end|don't\ own\ a\ lock)
        )
      | TRAP: | Fatal\ Python\ error | terminate\ called | ==\d+==\ ?ERROR | SUMMARY:\ \w+Sanitizer
      | \S+:\d+:\d+:\ runtime\ error:
    ).*""",
    re.MULTILINE | re.VERBOSE,
)

Settings = Mapping[str, object]


class Cluster:
    """A data directory and its server. Every role is trusted; the superuser is `postgres`."""

    def __init__(
        self, server: Server, settings: Settings | None = None, primary: "Cluster | None" = None
    ) -> None:
        """Makes the cluster, as a streaming standby if there is a `primary`. It is not started."""
        self.server = server
        self.directory = server.make_directory("cluster-")
        self.data = self.directory / "data"
        self.log_path = self.directory / "log"
        self.host = str(self.directory)
        self.settings: dict[str, object] = {}
        self._log_checked = 0
        if primary:
            backup = ["-D", self.data, "--checkpoint=fast", "--no-sync", "--write-recovery-conf"]
            server.run("pg_basebackup", "-d", primary.conninfo(), *map(str, backup))
        else:
            self._copy_new_data_directory()
        inherited = primary.settings if primary else DEFAULTS
        self.configure({**inherited, "unix_socket_directories": self.host, **(settings or {})})

    def _copy_new_data_directory(self) -> None:
        with locked(self.server.root / "initdb.lock"):
            template = self.server.root / "template"
            if not template.exists():
                options = ["--no-sync", "--auth=trust", "--encoding=UTF8", "--no-locale"]
                target = self.server.make_directory("initdb-")
                self.server.run("initdb", "-D", target, "-U", SUPERUSER, *options)
                with (target / "postgresql.conf").open("a") as configuration:
                    configuration.write("include 'throwaway.conf'\n")
                target.rename(template)
        run("cp", "-a", template, self.data)

    def configure(self, settings: Settings) -> None:
        """Changes settings for the next start or reload. A value of None removes one."""
        merged = {**self.settings, **settings}
        self.settings = {name: value for name, value in merged.items() if value is not None}
        escapes = str.maketrans({"'": "''", "\\": "\\\\", "\n": "\\n"})
        lines = [f"{k} = '{str(v).translate(escapes)}'\n" for k, v in self.settings.items()]
        (self.data / "throwaway.conf").write_text("".join(lines))

    @property
    def port(self) -> int:
        return int(str(self.settings["port"]))

    @property
    def running(self) -> bool:
        return (self.data / "postmaster.pid").exists()

    @property
    def pid(self) -> int:
        """The postmaster's."""
        return int((self.data / "postmaster.pid").read_text().split()[0])

    def start(self, environment: dict[str, str] | None = None) -> "Cluster":
        """Waits for the server to accept connections. The error, if it fails to, holds its log."""
        start: list[Word] = ["start", "-D", self.data, "-l", self.log_path]
        done = attempt(self.server.bindir / "pg_ctl", *start, **self.server.as_owner(environment))
        if done.returncode != 0:
            raise CommandError(f"the server did not start:\n{done.stderr}{self.log()[-4000:]}")
        return self

    def stop(self, mode: str = "fast", timeout: int = 60) -> None:
        """Waits for a smart, fast or immediate shutdown."""
        if self.running:
            self.server.run("pg_ctl", "stop", "-D", self.data, "-m", mode, "-t", str(timeout))

    def restart(self, settings: Settings | None = None, mode: str = "fast") -> None:
        self.stop(mode)
        self.configure(settings or {})
        self.start()

    def remove(self) -> None:
        self.stop("immediate")
        shutil.rmtree(self.directory)

    def conninfo(self, database: str = "postgres", user: str = SUPERUSER) -> str:
        return f"host={self.host} port={self.port} dbname={database} user={user}"

    def client_environment(self) -> dict[str, str]:
        """An environment in which psql, pg_dump and the like reach this cluster."""
        kept = {k: v for k, v in self.server.environment.items() if k != "LD_PRELOAD"}
        return kept | {"PGHOST": self.host, "PGPORT": str(self.port), "PGUSER": SUPERUSER}

    def client(self, program: str, *arguments: Word, **options: Any) -> str:
        """Runs a client program against this cluster, and returns its output."""
        return run(
            self.server.bindir / program, *arguments, env=self.client_environment(), **options
        )

    def psql(self, script: str, database: str = "postgres") -> str:
        """Runs a script up to its first error, and returns its rows as unaligned text."""
        options = ["-XqAt", "-v", "ON_ERROR_STOP=1", "-d", database]
        return self.client("psql", *options, input=script).rstrip("\n")

    def log(self) -> str:
        return self.log_path.read_text(errors="replace") if self.log_path.exists() else ""

    def take_trouble(self) -> str:
        """The log around a crash, sanitizer report or leak warning since the last call, if any."""
        if not self.log_path.exists():
            return ""
        with self.log_path.open("rb") as log:
            log.seek(self._log_checked)
            text = log.read().decode(errors="replace")
            self._log_checked = log.tell()
        found = TROUBLE.search(text)
        return text[max(0, found.start() - 500) : found.end() + 6000] if found else ""
