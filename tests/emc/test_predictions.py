"""IBIS pins on the bench, immunity from a measurement, and emission from a waveform."""

import numpy as np
import openpyxl
import pytest

import spiceplug
from tests.chips import CHIP
from tests.support import COIL, coil, run_ngspice

FAILURES, CLOCK = CHIP.with_name("failures.csv"), CHIP.with_name("clock.csv")
LEVELS = [37, 33, 27.5, 23, 21, 20.5, 22, 24.5, 28, 34]
DRIVER = ".subckt out p n\nR1 p a 30\nL1 a n 5n\nC1 p n 4p\n.ends\n"
END = 1 / (1 / 51 + 1 / 50)


@pytest.fixture
def table(tmp_path):
    def written(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


def test_a_clamped_input_rectifies_as_in_a_long_plain_run():
    bench = {"transient": True, "frequencies": "50MHz", "power": "20dBm", "coupling_capacitor": "200pF"}
    found, model = spiceplug.dpi(CHIP, pin=1, **bench).columns, spiceplug.build(CHIP, pin=1)
    source = f"V1 s 0 sin(0 {np.sqrt(40)} 50meg)\nR1 s a 50\nC1 a pin 200p\nVdd vdd 0 3.3"
    time, volts = run_ngspice(
        f"{model.netlist}X1 pin vdd 0 {model.name}\n{source}", ["tran 20p 2u 1.9u 20p"], "v(pin)"
    ).T
    assert found["dc_shift_v"][0] > 1
    assert found["dc_shift_v"][0] == pytest.approx(np.trapezoid(volts, time) / np.ptp(time), rel=2e-3)
    assert [found["probe_min_v"][0], found["probe_max_v"][0]] == pytest.approx([volts.min(), volts.max()], rel=2e-3)


def test_the_supply_comes_from_the_file_or_the_header_unless_it_is_given(cli):
    assert "vdd 3.6 V" in cli("dpi", CHIP, "--pin", "clk", "--corner", "max", "--model", "IO_STRONG").out
    assert "p4 1 kΩ, vdd 1.8 V" in cli("dpi", CHIP, "--pin", 2, "--terminate", "vdd=1.8V,data=1k").out
    cli("build", CHIP, "--pin", 1, "-o", "pin.cir")
    assert "vdd 3.3 V" in cli("dpi", "pin.cir", "--pin", "p1").out
    assert "is for an IBIS file" in cli("dpi", "pin.cir", "--pin", "p1", "--state", "low").err


def test_model_is_still_the_first_argument_and_also_chooses_a_buffer():
    assert spiceplug.dpi(model=COIL, points=3).name == "coil"
    low = {"pin": 2, "state": "low", "frequencies": "1MHz"}
    for model, ohms in (("IO_WEAK", 60.12), ("IO_STRONG", 25.12)):
        columns = spiceplug.dpi(CHIP, model=model, **low).columns
        assert columns["pin_voltage_peak_v"] / columns["pin_current_peak_a"] == pytest.approx(ohms, rel=1e-3)


def test_a_measured_curve_comes_back_and_moves_behind_a_resistor(tmp_path):
    threshold = spiceplug.dpi(COIL, measured=FAILURES, output=tmp_path / "t.csv").columns
    f = threshold["frequency_hz"]
    loop = 50 + 1 / (2j * np.pi * f * 6.8e-9) + coil(f).z
    volts = np.sqrt(400 * 10 ** (np.array(LEVELS) / 10 - 3)) * np.abs(coil(f).z / loop)
    np.testing.assert_allclose(threshold["pin_voltage_peak_v"], volts, rtol=1e-9)
    np.testing.assert_allclose(spiceplug.dpi(COIL, limit=tmp_path / "t.csv").columns["immunity_dbm"], LEVELS, atol=1e-6)
    behind = spiceplug.dpi(COIL, limit=tmp_path / "t.csv", series_resistor=470, power="25dBm").columns
    np.testing.assert_allclose(behind["margin_db"] + 25, LEVELS + 20 * np.log10(np.abs(1 + 470 / loop)), atol=1e-6)


def test_a_curve_comes_back_through_a_clamped_pin_in_time():
    bench = {"pin": 1, "transient": True, "band": "60MHz:60MHz"}
    threshold = spiceplug.dpi(CHIP, measured=FAILURES, **bench)
    np.testing.assert_allclose(spiceplug.dpi(CHIP, limit=threshold, **bench).columns["immunity_dbm"], 21, atol=0.02)
    assert "was made with --transient" in " ".join(spiceplug.dpi(CHIP, pin=1, limit=threshold).warnings)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("frequency_hz,forward_power_dbm\n1e6,>30\n1e7,20\n", {}),
        ("frequency_hz,forward_power_dbm\n1e6,\n1e7,20\n", {"max_power": "1W"}),
        ("frequency_hz,forward_power_dbm\n1e7,20\n1e6,30\n", {"max_power": "30dBm"}),
        ("Lab 3\n\nFreq (MHz);Level [dBm]\n1,0;no failure\n10,0;20,0\n", {"max_power": "1W"}),
        ("f\tP\tresult\nkHz\tmW\t\n1000\t1000\tpass\n10000\t100\tfail\n", {}),
        ("Frequency, Power\n1 MHz, > 30 dBm\n10 MHz, 20 dBm\n", {}),
        ("failed,power_w,frequency_hz\n0,1,1e6\n1,0.1,1e7\n", {}),
        ("1e6 >30\n1e7 20\n", {}),
    ],
)
def test_no_failure_gives_a_bound_in_any_spelling(table, text, options):
    columns = spiceplug.dpi(COIL, measured=table(text), **options).columns
    found = [columns[name].tolist() for name in ("frequency_hz", "forward_power_dbm", "lower_bound")]
    assert found == [[1e6, 1e7], [30, pytest.approx(20)], [1, 0]]


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Frequency / MHz", "Forward power / dBm"], [1, 30], [10, 20.5]):
        book.active.append(row)
    book.save(tmp_path / "dpi.xlsx")
    assert spiceplug.dpi(COIL, measured=tmp_path / "dpi.xlsx").columns["forward_power_dbm"].tolist() == [30, 20.5]


def test_a_bound_passes_only_up_to_what_was_tested(table):
    threshold = spiceplug.dpi(COIL, measured=table("frequency_hz,forward_power_dbm\n1e7,>30\n2e7,>30\n"))
    assert spiceplug.dpi(COIL, limit=threshold, power="30dBm", frequencies="10MHz,20MHz").passed
    beyond = spiceplug.dpi(COIL, limit=threshold, power="33dBm")
    assert (beyond.passed, beyond.findings[0].detail[:9]) == (False, "not known")


def test_a_filter_that_resonates_between_the_rows_does_not_pass(table):
    pin, trap = ".subckt pin p n\nC1 p n 10p\nR1 p n 1meg\n.ends\n", ".subckt l a b\nL1 a b 2.8u\n.ends\n"
    threshold = spiceplug.dpi(pin, measured=table("frequency_hz,forward_power_dbm\n1e6,32\n1e8,32\n"))
    result = spiceplug.dpi(pin, limit=threshold, filter=trap)
    assert (result.columns["margin_db"] > 0).all()
    assert (result.passed, "MHz" in result.findings[-1].detail) == (False, True)


def pin_impedance(f):
    s = 2j * np.pi * f
    return 1 / (1 / (30 + s * 5e-9) + s * 4e-12)


def trapezoid_dbuv(f, per_unit=1):
    peak = 2 * 3.3 * 19 / 40 * np.abs(np.sinc(f * 19e-9) * np.sinc(f * 2e-9))
    gain = per_unit * END / (END + 120 + 1 / (2j * np.pi * f * 6.8e-9) + pin_impedance(f))
    return 20 * np.log10(peak * np.abs(gain) / np.sqrt(2) * 1e6 + 1e-30)


def samples(count, head="time_s,voltage_v", start=0.0, scale=1.0):
    time = np.arange(count) * 40e-9 / 400
    volts = np.interp((time + start) % 40e-9, [0, 2e-9, 19e-9, 21e-9], [0, 3.3, 3.3, 0])
    return f"{head}\n" + "".join(f"{(t - 7e-9) * scale:.6g},{v:.8g}\n" for t, v in zip(time, volts, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        CLOCK.read_text(),
        samples(400),
        samples(401),
        samples(400, start=1e-9),
        samples(401, "Time (ns),CH1 (V)", 1e-9, 1e9),
        "t;U\nns;mV\n0;0\n2;3300\n19;3300\n21;0\n40;0\n",
        "time V(out)\n0 0V\n2ns 3.3V\n19ns 3.3V\n21ns 0V\n40ns 0V\n",
    ],
    ids=range(7),
)
def test_a_trapezoids_harmonics_match_the_closed_form(table, text):
    result = spiceplug.dpi(DRIVER, bench="emission", source=table(text))
    assert result.to_csv().startswith("frequency_hz,level_dbuv,")
    np.testing.assert_allclose(f := result.columns["frequency_hz"], 25e6 * np.arange(1, 41), rtol=1e-9)
    np.testing.assert_allclose(result.columns["level_dbuv"].clip(0), trapezoid_dbuv(f).clip(0), atol=1e-3)


def test_a_current_flows_into_the_pins_impedance(table):
    columns = spiceplug.dpi(DRIVER, bench="emission", source=table(samples(401, "time_s,current_ma"))).columns
    wanted = trapezoid_dbuv(f := columns["frequency_hz"], 1e-3 * pin_impedance(f))
    np.testing.assert_allclose(columns["level_dbuv"].clip(-40), wanted.clip(-40), atol=1e-3)


def test_the_spectrum_is_that_of_a_transient():
    source = "V1 n 0 pulse(0 3.3 0 2n 2n 17n 40n)\nR1 p a 120\nC1 a out 6.8n\nR2 out 0 51\nR3 out 0 50"
    time, volts = run_ngspice(f"{DRIVER}X1 p n out\n{source}", ["tran 5p 400n 350n 5p"], "v(out)").T
    period = np.interp(360e-9 + np.arange(8000) * 5e-12, time, volts)
    period -= np.linspace(0, volts[-1] - period[0], 8000, endpoint=False)  # the capacitor is still charging
    wanted = 20 * np.log10(np.abs(np.fft.rfft(period)[1:41]) / 8000 * np.sqrt(2) * 1e6)
    level = spiceplug.dpi(DRIVER, bench="emission", source=CLOCK).columns["level_dbuv"]
    np.testing.assert_allclose(level[level > 20], wanted[level > 20], atol=0.1)


def test_a_mask_gives_a_margin_an_exit_status_and_a_plot(cli, table, tmp_path):
    words = ["dpi", table(DRIVER, "out.lib"), "--bench", "emission", "--source", CLOCK, "--mask"]
    done = cli(*words, table("f (MHz),limit (dBµV)\n50,100\n200,80\n200,70\n500,70\n"), "--json", "--report", "r.html")
    columns = done.json["columns"]
    assert done.status == 1
    assert [columns["mask_dbuv"][k - 1] for k in (1, 4, 8, 20, 21)] == [None, pytest.approx(90), 70, 70, None]
    assert columns["margin_db"][7] == pytest.approx(70 - trapezoid_dbuv(2e8))
    assert '"name": "mask"' in (tmp_path / "r.html").read_text().replace('":"', '": "')
    assert cli(*words, table("frequency_hz,level_dbuv\n1e6,110\n2e9,110\n"), "--plot", "p.png").status == 0


@pytest.mark.parametrize(
    ("option", "text", "said"),
    [
        ("--measured", "frequency_hz,forward_power_dbm\n1e6,20\n2e6,2O\n", "line 3"),
        ("--measured", "frequency_hz,forward_power_dbm\n1e6,not tested\n2e6,20\n", "line 2"),
        ("--measured", "", "is empty"),
        ("--measured", "frequency_hz,voltage_v\n1e6,20\n", "needs the columns"),
        ("--limit", "frequency_hz,forward_power_dbm\n1e6,20\n", "--measured writes"),
        ("--frequencies 1GHz --limit", "frequency_hz,voltage_v\n1e6,2\n2e6,3\n", "says nothing of 1 GHz"),
        ("--bench emission --source", "time_s,voltage_v\n0,0\n2e-9,1\n1e-9,0\n", "line 4"),
        ("--bench emission --source", "time_s,voltage_v\n0,0\n2,1\n40,0\n", "check the unit of time"),
        ("--source", CLOCK.read_text(), "need --bench emission"),
        (f"--bench emission --source {CLOCK} --mask", "frequency_hz,level_dbuv\n1e3,9\n2e3,9\n", "nothing to judge"),
        ("-o table.csv --measured", FAILURES.read_text(), "table.csv"),
    ],
    ids=range(11),
)
def test_a_bad_table_is_refused_with_its_cause(cli, table, option, text, said):
    done = cli("dpi", table(COIL, "coil.lib"), *option.split(), table(text))
    assert (done.status, said in done.err) == (2, True), done.err
