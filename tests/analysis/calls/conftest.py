import re
import warnings
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib import pyplot

PAGE = Path(__file__).parents[3] / "docs/library.md"
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)


@pytest.fixture(scope="session")
def shown(tmp_path_factory):
    """What the manual's examples leave behind. They are also the data of these tests."""
    names = {}
    with chdir(tmp_path_factory.mktemp("library")), warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        for example in EXAMPLES:
            exec(example, names)
    pyplot.close("all")
    return SimpleNamespace(**names)
