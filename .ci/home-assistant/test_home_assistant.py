"""What Home Assistant shows of boxes that fail, restart, share a name or are renamed."""

import asyncio
import logging
import logging.handlers
import signal
import sys
import tempfile
from pathlib import Path

from rig import Rig

ALARM, APNOEA, RATE = "binary_sensor.cot_alarm", "binary_sensor.cot_apnoea", "sensor.cot_heart_rate"


def is_number(state: str) -> bool:
    return state[0].isdigit()


def check(what: str, holds: bool, evidence: object = "") -> None:
    print(f"{'ok  ' if holds else 'FAIL'}  {what} {evidence}", flush=True)
    if not holds:
        raise AssertionError(what)


async def power_cut_restart_and_outage(rig: Rig) -> None:
    broker = rig.start_broker()
    await rig.start_home_assistant()
    box = rig.start_box("cot")
    await rig.until("sensor.cot_breathing_rate", is_number)
    shown = [rig.state(entity) for entity in (RATE, ALARM, APNOEA, "binary_sensor.cot_standby")]
    check("a calm box is calm:", abs(float(shown[0]) - 72) < 4 and shown[1:] == ["off"] * 3, shown)
    rig.changes.clear()
    await asyncio.sleep(15)
    check("repeats keep the alarm sensor as it is", not rig.history(ALARM), rig.history(ALARM))

    await rig.console("cot", "alarm test")
    await rig.until(ALARM, "on")
    kinds = [alarm["kind"] for alarm in rig.hass.states.get(ALARM).attributes["alarms"]]
    check("a test is marked, and is no apnoea:", kinds == ["test"] and rig.state(APNOEA) == "off", kinds)
    rig.changes.clear()
    await rig.console("cot", "set alarms.high_bpm 60")
    while "hr_high" not in await rig.console("cot", "status"):
        await asyncio.sleep(0.5)
    await asyncio.sleep(2)
    check("a real alarm in a test fires anew:", rig.history(ALARM)[:2] == ["off", "on"], rig.history(ALARM))
    await rig.console("cot", "reset alarms.high_bpm")
    await rig.until(ALARM, "off")

    box.send_signal(signal.SIGSTOP)
    broker.kill()
    broker = rig.start_broker()
    box.kill()
    await asyncio.sleep(25)
    rig.changes.clear()
    await asyncio.sleep(15)
    check(
        "after a power cut the alarm is not off:",
        rig.state(ALARM) == "unavailable" and not rig.history(ALARM),
    )

    box = rig.start_box("cot", "--set", "alarms.high_bpm=60")
    await rig.until(ALARM, "on")
    check(
        "the alarm has its attributes",
        rig.hass.states.get(ALARM).attributes["alarms"][0]["kind"] == "hr_high",
    )
    box.kill()
    await rig.until(ALARM, "unavailable")
    rig.changes.clear()
    box = rig.start_box("cot", state="new card")
    await rig.until(RATE, is_number)
    check(
        "the broker's copy of the last run's alarm does not fire:",
        set(rig.history(ALARM)) == {"off"},
        rig.history(ALARM),
    )
    box.kill()
    await rig.until(ALARM, "unavailable")
    rig.changes.clear()
    box = rig.start_box("cot")
    await rig.until(ALARM, "off")
    check(
        "an emergency outlasts a restart, until there is a calm rate:",
        rig.history(ALARM)[0] == "on" and is_number(rig.state(RATE)),
        rig.history(ALARM),
    )

    broker.kill()
    await rig.console("cot", "set alarms.high_bpm 60")
    while "hr_high" not in await rig.console("cot", "status"):
        await asyncio.sleep(0.5)
    await rig.console("cot", "reset alarms.high_bpm")
    while "alarm: none" not in await rig.console("cot", "status"):
        await asyncio.sleep(0.5)
    # It is held until Home Assistant is back, which would otherwise miss the replay.
    box.send_signal(signal.SIGSTOP)
    rig.start_broker()
    await asyncio.sleep(12)
    rig.changes.clear()
    box.send_signal(signal.SIGCONT)
    await rig.until(RATE, is_number)
    check(
        "an alarm that ended during an outage does not fire",
        "on" not in rig.history(ALARM),
        rig.history(ALARM),
    )
    box.kill()


async def namesakes(rig: Rig) -> None:
    stopped = rig.start_box("cot", "--cast", "apnoea", "--speed", "2", state="first")
    await rig.until(APNOEA, "on")
    calm = rig.start_box("cot", state="second")
    await rig.until("sensor.cot_state", "name_taken")
    await asyncio.sleep(4)
    rig.changes.clear()
    await asyncio.sleep(12)
    shown = {entity: {rig.state(entity), *rig.history(entity)} for entity in (ALARM, APNOEA, RATE)}
    check(
        "a namesake clears no alarm, and neither has a rate:",
        list(shown.values()) == [{"on"}, {"on"}, {"unknown"}],
        shown,
    )

    await rig.console("second", "set name bed")
    await rig.until("sensor.bed_heart_rate", is_number)
    await rig.until("sensor.cot_state", lambda state: state not in ("name_taken", "unavailable"))
    check("a new name ends the conflict, and leaves the other's entities", rig.state(APNOEA) == "on")
    stopped.kill()
    await rig.console("second", "set name crib")
    await rig.until("sensor.bed_heart_rate", "absent")
    await rig.until("sensor.crib_heart_rate", is_number)
    await rig.console("second", "set mqtt.discovery false")
    await rig.until("sensor.crib_heart_rate", "absent")
    check(
        "renaming and switching discovery off withdraw the entities",
        rig.state("binary_sensor.bed_alarm") == "absent",
    )
    calm.kill()


async def late_result(rig: Rig) -> None:
    (entry,) = rig.hass.config_entries.async_entries("mqtt")
    await rig.hass.config_entries.async_unload(entry.entry_id)
    kiosk = rig.start_box("door", "--mode", "kiosk", "--cast", "sitter")
    listener = rig.start(
        "mosquitto_sub", "-h", "127.0.0.1", "-t", "pulsecam/door/result", "-C", "1", "-W", "90"
    )
    await asyncio.to_thread(listener.wait)
    await rig.hass.config_entries.async_setup(entry.entry_id)
    await rig.until("sensor.door_last_result", is_number)
    check("a kiosk's result waits for Home Assistant", listener.returncode == 0)
    kiosk.kill()


async def main() -> None:
    complaints = logging.handlers.BufferingHandler(1000)
    complaints.setLevel(logging.WARNING)
    logging.basicConfig(level=logging.WARNING, handlers=[complaints, logging.StreamHandler()])
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(sys.argv[1], Path(folder))
        try:
            for story in (power_cut_restart_and_outage, namesakes, late_result):
                await story(rig)
        finally:
            await rig.close()
    ours = [
        record
        for record in complaints.buffer
        if "pulsecam" in record.getMessage() or "template" in record.name
    ]
    check("Home Assistant has no complaint about a message or a template", not ours)
    print("THE HOME ASSISTANT TESTS PASSED")


asyncio.run(main())
