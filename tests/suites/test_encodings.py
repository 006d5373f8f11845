from pathlib import Path

import pytest

from tests.support import COIL, coil, save


@pytest.mark.parametrize(("encoding", "warned"), [("cp1250", True), ("utf-8", False), ("utf-16", False)])
def test_a_guessed_code_page_is_never_silent(cli, encoding, warned):
    save(coil(), Path("a.csv")), Path("a.cir").write_text(COIL)
    Path("suite.toml").write_text('[[case]]\nid = "měření"\ndata = "a.csv"\nmodel = "a.cir"\n', encoding)
    done = cli("run", "suite.toml")
    assert done.status == 0 and ("line 2 is not UTF-8" in done.err) == warned
    assert warned or "měření" in done.out
