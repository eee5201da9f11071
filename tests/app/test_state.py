"""The page's actions on its state, with no browser. Jobs run in this process, and end when a test says so."""

import asyncio
import random
import shlex
from dataclasses import replace
from hashlib import sha256

import pytest

import compactfit as cf
from compactfit import system
from compactfit.app import work
from compactfit.app.advice import Advice, split_advice
from compactfit.app.device import Device, Request
from compactfit.app.folder import Folder, Order
from compactfit.app.session import Session
from compactfit.app.settings import pairs_in
from compactfit.app.source import DEVICE_FILE, read_source
from compactfit.app.state import State
from compactfit.display import no_progress
from compactfit.units import parse_quantity, parse_span
from tests.devices import ROOT, random_card, synthetic_table, write_wafer


class Jobs:
    """Stands in for the processes. The simulators' checks never end."""

    def __init__(self):
        self.waiting = []

    async def run(self, function, *arguments, progress):
        turn = asyncio.get_running_loop().create_future()
        if function is not work.check_fit:
            self.waiting.append(turn)
        await turn
        return function(*arguments, progress)

    async def end(self, count=100):
        for _ in range(count):
            for _ in range(10):
                await asyncio.sleep(0)
            self.waiting = [turn for turn in self.waiting if not turn.done()]
            if self.waiting:
                self.waiting[0].set_result(None)


def make_files():
    """Synthetic files of two transistors, whose names clash, and of a diode."""
    drops = []
    for seed in (1, 2):
        table = synthetic_table(random_card("marinov", seed, optional=False), 14, 0.01, 1e-12).drop(columns="curve")
        parts = {"transfer.csv": table[:28], "output.csv": table[28:]}
        files = {name: part.drop(columns=["w", "l"]).to_csv(index=False).encode() for name, part in parts.items()}
        drops += [files, *({name: content} for name, content in files.items())]
    diode = synthetic_table(random_card("diode", 0, optional=False), 10, 0.01, 1e-12)
    return [*drops, {"diode.csv": diode.to_csv(index=False).encode()}]


TYPED = {
    "w": ["", "1mm", "200um"],
    "l": ["", "40um"],
    "ci": ["", "10nF/cm2"],
    "temperature": ["", "", "25C", "warm"],
    "name": ["", "ptft"],
    "loss": ["", "log"],
    "sweep": ["", "forward"],
    "keep_flagged": ["", "yes"],
    "fix": ["", "", "gamma=0.4", "kappa=1"],
    "bound": ["", "", "gamma=0:1"],
}


def possible_actions(session, drops, rng):
    """What the page offers now, as arguments of a call."""
    state, change, on_device = session.state, session.change, session.change_device
    device, reading = state.device, state.device.reading
    actions = [(change, State.take_files, rng.choice(drops))]
    actions += [rng.choice([(change, State.try_demo), (change, State.new_device), (session.stop,), (session.stop,)])]
    if state.waiting:
        actions += [(change, State.add_waiting, rng.random() < 0.5)] * 8 + [(change, State.start_with_waiting)]
    if not device.source.files:
        return actions
    key, file = rng.choice(list(TYPED)), rng.choice(list(device.source.files))
    actions += [(on_device, Device.set, key, rng.choice(TYPED[key]))] * 4 + [(session.fit,)] * 8
    of_a_file = [(Device.remove, file), (Device.set, "skip", "0", file), (Device.set, "units", "id=mA", file)]
    actions.append((on_device, *rng.choice([*of_a_file, (Device.clear, file), (Device.copy_layout, file)])))
    if models := [model for model in device.models if model in ("tft", "marinov", "diode")]:
        actions.append((on_device, Device.set, "model", rng.choice(models)))
        actions.append((lambda name: on_device(replace, chosen_rival=name), rng.choice(["", "", models[-1]])))
        actions.append((on_device, Device.narrow, reading.whole.terminals.voltages[0], rng.choice(["", "-25:25"])))
        curve = rng.choice(reading.curves)
        actions += [(on_device, Device.tick, curve.file, curve.number, rng.random() < 0.3)] * 2
    if device.changes:
        actions += [(on_device, Device.undo)] * 2
    if result := device.tunable:
        name = rng.choice(list(result.parameters)[:3])
        actions += [(on_device, Device.move, name, 0.9 * result.parameters[name])] * 2
        actions += [(on_device, Device.hold, name, name not in device.held)] * 3
    for message in (device.refusal, *(device.drawn.warnings if device.drawn else ())):
        for piece in split_advice(message):
            if isinstance(piece, Advice) and piece.settings and piece.key not in ("model", "drift"):  # those are slow
                actions.append((on_device, Device.follow, piece.settings, message))
    return actions


def check_against_the_controls(device):
    """The offered card is the one that every control shows."""
    result, table = device.offer.result, device.offer.result.card.definition.table
    card, used = result.card, result.data.used
    assert (card.model, card.name) == (device.model, device.text("name") or "dut")
    assert card.provenance["loss"] == (device.text("loss") or "balanced")
    assert card.provenance["bounds"] == pairs_in(device.text("bound"))
    assert card.provenance["fixed"] == {key: parse_quantity(x, table[key].unit, key) for key, x in device.held.items()}
    assert device.preview.parameters == card.parameters
    hashes = [sha256(file.content).hexdigest() for file in device.source.files.values()]
    assert [file["sha256"] for file in card.provenance["inputs"][1:]] == hashes
    if card.terminals.gate:
        assert card.device.get("ci") == (parse_quantity(x, "F/m2", "ci") if (x := device.text("ci")) else None)
        assert not device.text("w") or card.device["w"] == parse_quantity(device.text("w"), "m", "w")
    for name, span in pairs_in(device.text("ranges")).items():
        assert used[name].between(*parse_span(span, "V", name)).all()
    unticked = {c.name for c in device.reading.curves if c.number in device.source.files[c.file].left_out}
    assert set(result.data.rows["curve"][result.data.rows["left_out"] == "curve"]) == unticked


def written_by_the_command(device, run, folder):
    """Run the shown command on the files that the page has now."""
    files = {name: file.content for name, file in device.source.files.items()}
    for name, content in (files | {DEVICE_FILE: device.offer.device_file.encode()}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    ran = run(*shlex.split(device.offer.request.command)[1:], "--no-verify", "--no-report")
    assert ran.status == 0, ran.err
    return (folder / "out/card.json").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_after_any_actions_the_shown_command_writes_the_offered_card(seed, run, tmp_path):
    async def play():
        rng, jobs, drops, written = random.Random(seed), Jobs(), make_files(), {}
        session = Session(jobs.run, tmp_path)
        for _ in range(70):
            function, *arguments = rng.choice(possible_actions(session, drops, rng))
            function(*arguments)
            await jobs.end(rng.choice([0, 1, 2, 5, 5]))  # so that some results come after further actions
            if offer := (device := session.state.device).offer:
                inputs = repr([offer.request.command, offer.device_file, device.source])
                if inputs not in written:
                    written[inputs] = written_by_the_command(device, run, tmp_path)
                assert offer.result.card.to_json() == written[inputs]
                if not device.is_unread:
                    check_against_the_controls(device)
        assert len(written) >= 3
        assert not session.state.notices

    asyncio.run(play())


@pytest.mark.parametrize(("name", "mark"), [(system.LINUX, "'"), (system.WINDOWS, '"')])
def test_shown_commands_are_quoted_for_the_users_shell(name, mark, monkeypatch):
    monkeypatch.setattr(system, "NAME", name)
    monkeypatch.delenv("SHELL", raising=False)
    options = {"fix": "vt=1, m=2"}
    assert Request(Device().source, options).command == f"compactfit fit device.toml --fix {mark}vt=1, m=2{mark}"
    assert Order("my lot", "", {}).command.endswith(f" --out {mark}my lot-fitted{mark}")


def test_an_offered_reading_can_be_followed():
    device = Device().add({"t.csv": b"vgs,vds,id\n" + b"".join(b"%d,5,%d\n" % (k, 3 * k * k) for k in range(12))})
    refusal = read_source(device.source).refusal
    offers = [piece for piece in split_advice(refusal) if isinstance(piece, Advice)]
    assert [offer.label for offer in offers] == ["Units: id=uA", "Units: id=mA", "Units: id=A"]
    assert read_source(device.follow(offers[0].settings, refusal).source).data.current.max() == pytest.approx(363e-6)


def test_a_typed_size_that_replaces_the_files_own_is_pointed_out():
    device = State().try_demo().device
    assert not read_source(device.source).warnings
    [warning] = read_source(device.set("w", "3mm").source).warnings
    assert warning == "Your W of 3mm is used in place of the files' 1 mm."
    assert "Add its unit" in read_source(device.set("w", "100").source).refusal


def uploads_of(folder):
    return [(file.relative_to(folder.parent).as_posix(), file.read_bytes()) for file in folder.rglob("*.*")]


def with_folder(uploads, scratch, *changes):
    """The folder's state once it has been dropped, changed and read."""

    async def play():
        session = Session((jobs := Jobs()).run, scratch)
        await session.drop(uploads)
        for change in changes:
            await jobs.end(5)
            session.change_folder(change)
        await jobs.end(5)
        return session.folder

    return asyncio.run(play())


def test_a_correction_holds_for_its_device_and_outlasts_a_pattern(tmp_path):
    folder = with_folder(
        uploads_of(ROOT / "tests/wafer/cases/sizes-in-folders/data"),
        tmp_path,
        lambda folder: folder.edit(("W200um/L10um/output.csv", 1), "l", "12um"),
        lambda folder: folder.edit(("W800um/L40um/output.csv", 1), "w", "wide"),
        lambda folder: folder.set("pattern", "{group}/L{l:um}um/*"),
    )
    assert [(row["group"], row["l"]) for row in folder.rows.values()][:3] == [("W200um", "12um")] * 2 + [
        ("W200um", "40um")
    ]
    assert [folder.survey(name).fault[:22] for name in folder.devices] == ["", "", "", "Cannot read w = 'wide'"]


def test_a_folder_is_read_by_its_own_sheet_and_device_files(tmp_path):
    source = ROOT / "tests/released/device"
    names = ("device.toml", "output.dat", "table.csv", "transfer-2.csv", "transfer-30.csv")
    uploads = [(f"lot/{name}", (source / name).read_bytes()) for name in names]
    folder = with_folder([*uploads, ("lot/samples.csv", b"path,device,anneal\ndevice.toml,mine,300\n")], tmp_path)
    assert list(folder.rows.values()) == [{"path": "device.toml", "device": "mine", "anneal": "300"}]
    opened = read_source(work.open_device(folder.place / "lot", folder.devices["mine"], no_progress))
    assert opened.data.table.equals(cf.read(source / "device.toml").table)


def test_a_sheet_cannot_name_files_outside_its_folder(tmp_path):
    private = write_wafer(tmp_path / "private", 1) / "d00000.csv"
    folder = with_folder([("lot/samples.csv", f"path,device\n{private},a\n".encode())], tmp_path)
    assert "outside the folder" in folder.found.refusal and not folder.rows


def test_advice_in_the_table_mends_the_file_that_it_names(tmp_path):
    content = b"vgs,vds,id\n" + b"".join(b"%d,5,%d\n" % (k, 3 * k * k) for k in range(12))

    def follow(folder):
        fault = folder.survey("a").fault
        return Folder.follow(folder, split_advice(fault)[1].settings, fault)

    folder = with_folder([("lot/a.csv", content), ("lot/ba.csv", content + b"12,5,500\n")], tmp_path, follow)
    assert [row.get("units") for row in folder.rows.values()] == ["id=uA", None]
    assert folder.survey("a").holds.startswith("n-type") and folder.survey("ba").fault
    assert replace(folder, search="failed").matches == [("ba.csv", 1)]
