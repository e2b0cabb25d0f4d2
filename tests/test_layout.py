from pathlib import Path

import companion


def test_no_folder_holds_more_than_sixteen_modules():
    folders = [path.parent for path in Path(companion.__file__).parent.rglob("__init__.py")]
    sizes = {folder.name: len(list(folder.glob("*.py"))) - 1 for folder in folders}
    assert {name for name, size in sizes.items() if size > 16} == set()
