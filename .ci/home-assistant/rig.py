"""A real Home Assistant with only its MQTT integration, a mosquitto, and boxes."""

import asyncio
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from types import MappingProxyType
from unittest import mock

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.setup import async_setup_component

PORT = 1883
PATIENCE_S = 120


class Rig:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        self.processes: list[subprocess.Popen[bytes]] = []
        self.hass = core.HomeAssistant(str(folder))
        self.changes: list[tuple[str, str]] = []

    def start(self, *words: str) -> subprocess.Popen[bytes]:
        self.processes.append(subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def start_broker(self) -> subprocess.Popen[bytes]:
        """It keeps its retained messages through a power cut, which is the harder case."""
        lines = [f"listener {PORT} 127.0.0.1", "allow_anonymous true", "user root", "persistence true"]
        lines += [f"persistence_location {self.folder}/", "autosave_interval 1"]
        (self.folder / "mosquitto.conf").write_text("\n".join(lines))
        return self.start("/usr/sbin/mosquitto", "-c", str(self.folder / "mosquitto.conf"))

    def start_box(self, name: str, *flags: str, state: str = "") -> subprocess.Popen[bytes]:
        scene = ["--size", "320x240", "--fps", "15", "--state", str(self.folder / (state or name))]
        broker = f"mqtt://127.0.0.1:{PORT}"
        return self.start(self.binary, "demo", *scene, "--name", name, "--mqtt", broker, *flags)

    async def console(self, state: str, command: str) -> str:
        words = [self.binary, "console", "--state", str(self.folder / state), *command.split()]
        return await asyncio.to_thread(subprocess.check_output, words, text=True)

    async def start_home_assistant(self) -> None:
        hass = self.hass
        hass.config.skip_pip = True
        (self.folder / "configuration.yaml").write_text("{}")
        loader.async_setup(hass)
        hass.config_entries = config_entries.ConfigEntries(hass, {})
        await bootstrap.async_load_base_functionality(hass)
        hass.auth = await auth.auth_manager_from_config(hass, [], [])
        entry = config_entries.ConfigEntry(
            data={"broker": "127.0.0.1", "port": PORT},
            discovery_keys=MappingProxyType({}),
            domain="mqtt",
            minor_version=1,
            options={},
            source="user",
            subentries_data=None,
            title="broker",
            unique_id=None,
            version=2,
        )
        # There is no route by which it could find its own address.
        with mock.patch(
            "homeassistant.components.network.util.async_get_source_ip", return_value="127.0.0.1"
        ):
            await async_setup_component(hass, "http", {"http": {"server_host": ["127.0.0.1"]}})
            await hass.config_entries.async_add(entry)
            await hass.async_start()
        if entry.state is not config_entries.ConfigEntryState.LOADED:
            raise RuntimeError("Home Assistant could not load its MQTT integration")
        hass.bus.async_listen("state_changed", self.note)

    @core.callback  # type: ignore[untyped-decorator]
    def note(self, event: core.Event) -> None:
        self.changes.append((event.data["entity_id"], self.state_in(event.data["new_state"])))

    @staticmethod
    def state_in(found: core.State | None) -> str:
        return str(found.state) if found else "absent"

    def state(self, entity: str) -> str:
        return self.state_in(self.hass.states.get(entity))

    def history(self, entity: str) -> list[str]:
        """Its changes since `changes` was last cleared."""
        return [state for own, state in self.changes if own == entity]

    async def until(self, entity: str, wanted: str | Callable[[str], bool]) -> float:
        """Gives the seconds that it took."""
        start = time.monotonic()
        while not (wanted(self.state(entity)) if callable(wanted) else self.state(entity) == wanted):
            if time.monotonic() - start > PATIENCE_S:
                raise TimeoutError(
                    f"{entity} is {self.state(entity)}; there are {self.hass.states.async_entity_ids()}"
                )
            await asyncio.sleep(0.05)
        return time.monotonic() - start

    async def close(self) -> None:
        await self.hass.async_stop(force=True)
        for process in self.processes:
            process.kill()
            process.wait()
