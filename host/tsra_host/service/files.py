"""Watches the scenario and its key file."""

from collections.abc import Callable
from pathlib import Path

from tsra_host.errors import TsraError
from tsra_host.link.keys import keys_path
from tsra_host.link.network import LinkNetwork
from tsra_host.scenario import Scenario, load_scenario
from tsra_host.service.notices import Notices


class Files:
    def __init__(self, path: Path, notices: Notices) -> None:
        self._path, self._notices = path, notices
        self._taken = self._seen = self._stamps()
        self.scenario = load_scenario(path)

    def changed_network(self, network_of: Callable[[Scenario], LinkNetwork]) -> LinkNetwork | None:
        """A file is taken once it has stayed the same for two calls, so never half saved."""
        before, self._seen = self._seen, self._stamps()
        if self._seen != before or self._seen == self._taken:
            return None
        self._taken = self._seen
        try:
            network = network_of(load_scenario(self._path))
        except (TsraError, OSError) as error:
            self._notices.set("The file", f"the last good one stays in use: {error}")
            try:
                return network_of(self.scenario)  # a flash or a revocation still counts
            except (TsraError, OSError):
                return None
        self._notices.set("The file", None)
        self._notices.say(f"Took the change to {self._path}")
        self.scenario = network.scenario
        return network

    def _stamps(self) -> list[tuple[int, int, int] | None]:
        stamps: list[tuple[int, int, int] | None] = []
        for path in (self._path, keys_path(self._path)):
            try:
                status = path.stat()
                stamps.append((status.st_ino, status.st_size, status.st_mtime_ns))
            except OSError:
                stamps.append(None)
        return stamps
