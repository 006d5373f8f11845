import json
from pathlib import Path

from tests.cli.surface import surface

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())


def test_every_released_name_flag_and_key_is_still_there(cli):
    found = surface(cli)
    lost = {name: set(items.split()) - set(found[name].split()) for name, items in RELEASED.items()}
    assert not {name: items for name, items in lost.items() if items}
