"""Files from instruments and field solvers, when SPICEPLUG_CORPUS names a folder of them."""

import numpy as np
import pytest
import skrf

import spiceplug


def y11_at_dc(data):
    s, one = data.values[0], np.eye(data.ports)
    return (np.linalg.solve(one + s, one - s) / 50)[0, 0]


def test_each_table_converts_to_its_clean_twin(corpus, tmp_path):
    twins = sorted((corpus / "parts_clean").glob("*.csv"))
    assert twins
    for twin in twins:
        spiceplug.convert(next((corpus / "parts").glob(f"{twin.stem}.*")), tmp_path / "out.csv")
        found, wanted = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (tmp_path / "out.csv", twin))
        assert found[:, 0] == pytest.approx(wanted[:, 0], rel=1e-9)
        assert found[:, 1:] @ [1, 1j] == pytest.approx(wanted[:, 1:] @ [1, 1j], rel=1e-9)


def test_touchstone_agrees_with_scikit_rf_where_that_is_right(corpus):
    wrong = ("bpf_minicircuits_bbp20r5_v2", "splitter", "xyce_y_v1", "vrm_output_z", "ex_1.", "ex_16.")
    paths = [path for pattern in ("*/*.[syz]*p", "*/*.ts") for path in corpus.glob(pattern)]
    assert paths
    for path in paths:
        if not path.name.startswith(wrong):
            peer = skrf.io.Touchstone(path)
            s = skrf.network.renormalize_s(peer.s, peer.z0, 50, peer.s_def or "power")
            assert np.abs(spiceplug.read(path).s - s).max() < 1e-6 * max(1, np.abs(s).max()), path.name


def test_the_awkward_files(corpus):
    def read(name):
        return spiceplug.read(corpus / "awkward" / name)

    twin = spiceplug.read(corpus / "networks/bpf_minicircuits_bbp20r5.s2p")
    assert read("bpf_minicircuits_bbp20r5_v2.ts").values.tolist() == twin.values.tolist()
    assert "50 Ω is used on all" in read("splitter_minicircuits_7port_v2.ts").origin.warnings[0]
    assert y11_at_dc(read("xyce_y_v1_unnormalised.y2p")) == pytest.approx(0.01)
    assert "normalise" in read("xyce_y_v1_unnormalised.y2p").origin.warnings[0]
    assert y11_at_dc(read("xyce_y_v2.y2p")) == pytest.approx(0.5)
    assert np.abs(read("cst_transition_z_v1.z2p").values - read("cst_transition_y_v2.ts").values).max() < 1e-5
    with pytest.raises(spiceplug.InputError, match="no impedance"):
        read("ltspice_ac_db_deg.txt")
    with pytest.raises(spiceplug.InputError, match=r"disagrees.*--columns"):
        read("crystal_26mhz_vnaj.csv")
    with pytest.raises(spiceplug.InputError, match="no data"):
        spiceplug.read(corpus / "touchstone_spec/ex_1.ts")


@pytest.mark.parametrize(
    ("name", "points", "frequency", "z"),
    [
        ("parstat.txt", 31, 1e4, -0.000498163 + 0.0175143j),
        ("ksim_1nf.csv", 401, 100, 2886.394 - 1591310j),
        ("ivium.idf", 29, 1e4, 109.009 - 26.5557j),
        ("ecochemie.dfr", 29, 1e4, 109.009 - 26.5557j),
        ("citi_1port.cti", 9, 7.1e8, 1 / (2j * np.pi * 7.1e8 * 7e-16)),
    ],
)
def test_exports(corpus, name, points, frequency, z):
    data = spiceplug.read(corpus / "exports" / name)
    assert len(data.frequency) == points
    assert data.z[data.frequency == frequency] == pytest.approx(z, rel=1e-5)
