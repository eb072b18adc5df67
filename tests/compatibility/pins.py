"""What released versions did, as JSON in ``released/``.

``python -m tests.compatibility.pins`` adds what is new, and never changes an entry. Where a pinned
number was wrong, ``corrections.json`` holds the right one and the reason.
"""

import json
import warnings
from pathlib import Path

import trafficlab as tl
from tests.compatibility import options, paths, second_program, studies, user_program
from tests.compatibility.results import result_names

HERE = Path(__file__).parent
PROGRAMS = (user_program, second_program)  # importing one adds its sections
MODELS = sorted((HERE / "saved").glob("*.json"))


def pinned(name):
    path = HERE / "released" / f"{name}.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def corrections():
    return json.loads((HERE / "corrections.json").read_text("utf-8"))


def seeded_samples(path):
    """Long samples take other routes than short ones: by blocks, and through split FFTs."""
    model = tl.load_model(path)
    lengths = (300,) if path.stem == "chaotic-map" else (300, 70_000)  # chaos magnifies rounding
    return {
        f"{path.stem}: {n} points": list(map(float, user_program.digest(model.sample(n, seed=1))))
        for n in lengths
    }


def numbers(section):
    return {f"{section}: {label}": value for label, value in user_program.run(section).items()}


def _joined(parts):
    return {key: value for part in parts for key, value in part.items()}


def _add(name, found):
    entries = found | pinned(name)
    lines = (f"{json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries))
    (HERE / "released" / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tl.TrafficLabWarning)
    _add("defaults", options.defaults())
    _add("choices", options.choices())
    _add("ranges", options.ranges())
    _add("results", result_names())
    _add("paths", paths.public_names())
    _add("studies", _joined(map(studies.readings, studies.STUDIES)))
    _add("samples", _joined(map(seeded_samples, MODELS)))
    _add("numbers", _joined(map(numbers, user_program.SECTIONS)))  # last: it registers a family
