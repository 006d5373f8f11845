"""Dialects, symbols and other libraries' objects."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import skrf
from kiutils.symbol import SymbolLib

import spiceplug
from spiceplug import Response
from spiceplug.core.units import parse_quantity
from tests.matrices import case
from tests.support import FIXTURES, coil, isolator, low_pass, python, save
from tests.synthesizers.test_shapes import choke

ONE_PORT = FIXTURES / "one_port"
BUILDS = {
    "ladder": (ONE_PORT / "emc_filter_noisy.csv", {"method": "ladder"}),
    "foster": (ONE_PORT / "foster_table.csv", {"method": "foster", "order": 4}),
    "rlc": (coil(), {"method": "rlc"}),
    "brune": (ONE_PORT / "minimum_function.csv", {"method": "rlc"}),
    "rational impedance": (coil(), {"method": "rational"}),
    "shape": (coil(), {"circuit": "inductor"}),
    "coupled shape": (FIXTURES / "networks/transformer.s2p", {}),
    "choke": (choke(), {"circuit": "choke"}),
    "template": (FIXTURES / "networks/transformer.s2p", {"circuit": FIXTURES / "networks/flyback.cir"}),
    "rational network": (isolator(), {}),
    "coupling": (case("elliptic3"), {"method": "coupling", "center": 1e9, "bandwidth": 2e7}),
}


def in_gnucap(model, frequency, folder):
    """The port voltages with 1 A into the first port, and 50 Ω on each port of a network."""
    nodes = [f"a{port}" for port in range(model.data.ports)]
    loads = "" if model.data.two_terminal else "".join(f"R{node} {node} 0 50\n" for node in nodes)
    probes, runs = (
        " ".join(f"vr({n}) vi({n})" for n in nodes),
        "".join(f".ac {f!r} {f!r}\n" for f in frequency.tolist()),
    )
    bench = f"X1 {' '.join(nodes)} 0 {model.name}\nI1 0 a0 ac 1\n{loads}"
    bench += f".options numdgt=16 gmin=0\n.print ac {probes}\n{runs}"
    (folder / "deck").write_text(f"title\n{model.netlist}{bench}.end\n")
    output = subprocess.run(["gnucap", "-b", folder / "deck"], capture_output=True, text=True, check=True).stdout
    rows = [[parse_quantity(word) for word in line.split()] for line in output.splitlines() if re.match(r" +\d", line)]
    return np.array(rows)[:, 1::2] + 1j * np.array(rows)[:, 2::2]


@pytest.mark.skipif(not shutil.which("gnucap"), reason="gnucap is not installed")
@pytest.mark.parametrize("name", BUILDS)
def test_gnucap_agrees_with_ngspice(name, tmp_path):
    model = spiceplug.build(BUILDS[name][0], **BUILDS[name][1])
    ours = model.verdict.simulated.select(np.linspace(0, len(model.data.frequency) - 1, 9).astype(int))
    wanted = ours.values[:, :, 0] if ours.two_terminal else 25 * (ours.s + np.eye(ours.ports))[:, :, 0]
    np.testing.assert_allclose(in_gnucap(model, ours.frequency, tmp_path), wanted, rtol=1e-6)


@pytest.mark.parametrize("dialect", ["ltspice", "pspice", "hspice", "spectre"])
@pytest.mark.parametrize("name", ["brune", "rational network"])
def test_each_dialect_is_the_same_circuit(dialect, name):
    source, options = BUILDS[name]
    plain, model = spiceplug.build(source, **options), spiceplug.build(source, dialect=dialect, **options)
    assert model.passed and spiceplug.check(model, plain.verdict.simulated, tol=1e-10).passed
    assert "not in that simulator" in model.netlist
    inductors = [line for line in model.netlist.splitlines() if line[0] == "L"]
    assert all(line.endswith(" Rser=0") == (dialect == "ltspice") for line in inductors)
    assert bool(re.search(r"^[*.]", model.netlist, re.MULTILINE)) == (dialect != "spectre")


def test_pspice_lines_stay_short_with_many_pins():
    model = spiceplug.build(Response(np.arange(1, 9), np.tile(0.5 * np.eye(40), (8, 1, 1)), "s"), dialect="pspice")
    assert model.passed and max(map(len, model.netlist.splitlines())) <= 132


@pytest.mark.parametrize("data", [coil(), low_pass()])
def test_symbols_have_the_subcircuits_pins_in_order(tmp_path, data):
    model, path = spiceplug.build(data, name="part"), tmp_path / 'my "model" {{ 1 }}.cir'
    model.write(path, "kicad"), model.write(path, "ltspice")
    (symbol,) = SymbolLib.from_file(path.with_suffix(".kicad_sym")).symbols
    fields, pins = {item.key: item.value for item in symbol.properties}, [p for unit in symbol.units for p in unit.pins]
    assert [(pin.number, pin.name) for pin in pins] == [(str(k), name) for k, name in enumerate(model.circuit.pins, 1)]
    assert fields["Sim.Pins"].split() == [f"{pin.number}={pin.name}" for pin in pins]
    assert (fields["Sim.Name"], fields["Sim.Library"], fields["Spice_Lib_File"]) == ("part", path.name, path.name)
    assert len({(pin.position.X, pin.position.Y) for pin in pins}) == len(pins)
    drawing = path.with_suffix(".asy").read_text("cp1252")
    assert re.findall(r"PinName (\w+)\nPINATTR SpiceOrder (\d+)", drawing) == [(pin.name, pin.number) for pin in pins]
    assert f"SYMATTR ModelFile {path.name}\n" in drawing


@pytest.mark.parametrize("dialect", ["ngspice", "pspice", "spectre"])
@pytest.mark.parametrize("gap", ["\n", "\r", "\f", "\u2028", "\x85", " " * 200, "\\\\\n"])
def test_a_file_name_cannot_put_a_live_line_into_a_netlist(tmp_path, gap, dialect):
    path = save(coil(), tmp_path / f"a{gap}*# quit{gap[-1]}.control.csv")
    header = spiceplug.build(path, method="rational", dialect=dialect).netlist.splitlines()
    header = header[: next(k for k, line in enumerate(header) if line.startswith((".subckt", "simulator")))]
    assert all(line.startswith("// " if dialect == "spectre" else "* ") and line.isascii() for line in header)
    assert not any(line.endswith("\\") for line in header)


SCRIPT = """
import numpy as np, spiceplug
from PySpice.Spice.Netlist import Circuit
model = spiceplug.build("part.csv", tol=1e-7)
circuit = Circuit("two coils")
circuit.subcircuit(model.to_pyspice())
circuit.SinusoidalVoltageSource(1, "a", circuit.gnd, amplitude=1, frequency=1e6)
circuit.X(1, model.name, "a", "b")
circuit.X(2, model.name, "b", "c")
circuit.R(1, "c", circuit.gnd, 50)
ac = circuit.simulator().ac(start_frequency=1e6, stop_frequency=2e6, number_of_points=3, variation="lin")
run = circuit.simulator().transient(step_time=2e-9, end_time=3e-6)
print(abs(np.array(ac["c"])[0]), np.array(run["c"])[-600:].max())
"""


def test_a_pyspice_script_uses_a_model_twice(tmp_path):
    save(coil(), tmp_path / "part.csv")
    done = python("-c", SCRIPT, folder=tmp_path)
    wanted = abs(50 / (50 + 2 * coil(np.array([1e6])).z[0]))
    assert [float(word) for word in done.stdout.split()] == pytest.approx([wanted, wanted], rel=1e-3), done.stderr


def test_networks_go_both_ways():
    network = skrf.Network(f=low_pass().frequency, f_unit="Hz", s=low_pass().s.copy(), name="pi")
    network.renormalize(75)
    back = spiceplug.build(network, tol=1e-7).to_network()
    assert back.name == "pi"
    np.testing.assert_allclose(back.s, low_pass().s, atol=1e-6)


def test_doctor_names_the_library_and_passes(cli):
    done = cli("doctor", "--json")
    assert done.status == 0 and "ngspice" in Path(done.json["library"]).name and int(done.json["ngspice"]) >= 30
