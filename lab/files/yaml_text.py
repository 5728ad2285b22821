"""A document's data as a YAML file that people can read, and that `Tree` reads back the same."""

from typing import Any

import yaml

from lab.files.key_paths import scalars_in
from lab.files.yaml_tree import NUMBER, SI_NUMBERS

_WIDTH = 100  # characters
_TAG = "tag:yaml.org,2002:"


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


# None is written as nothing at all, since `null` would be read as text.
_Dumper.add_representer(type(None), lambda dumper, _: dumper.represent_scalar(f"{_TAG}null", ""))
_Dumper.add_multi_representer(int, _Dumper.represent_int)
_Dumper.add_multi_representer(float, _Dumper.represent_float)
# Text that looks like a number gets quotes, also where YAML would need none, as for 1e-4.
_Dumper.add_implicit_resolver(f"{_TAG}float", NUMBER, list("-0123456789"))


def as_yaml(data: dict[str, Any]) -> bytes:
    scalars = scalars_in(data)
    # Between brackets, nothing at all would need quotes, and be text.
    is_roomy = None in scalars or not any(isinstance(one, dict | list) for one in data.values())
    text = yaml.dump(
        data,
        Dumper=_Dumper,
        allow_unicode=True,
        sort_keys=False,
        width=_WIDTH,
        default_flow_style=False if is_roomy else None,
    )
    if any(isinstance(scalar, int | float) for scalar in scalars):
        text = f"{SI_NUMBERS} (m, rad, Hz, s, V; dBm, dB), where they have no unit\n{text}"
    return text.encode(errors="replace")
