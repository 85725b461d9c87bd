"""Train, store and load the network that names a step's foot strike.

Its file holds only text and numbers: `MAGIC`, a line of JSON, the arrays as little-endian 64-bit floats, and
the SHA-256 of all that.
"""

import hashlib
import json
import warnings
from dataclasses import asdict, dataclass
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.classification.learn.model_file import DIGEST_BYTES, MAX_MAGNITUDE
from analysis.columns.gait import STRIKES
from analysis.core._codes import cell_key
from analysis.errors import InputError
from analysis.gait.sock.steps import POINTS
from analysis.gait.spans import Values

FILE = "sock.onfeet-strikes"
MAGIC = b"OnFeet strike network\n"
VERSION = 1  # Raise it with any change to the file, or to how a step's curves are made.
MAX_BYTES = 2_000_000
INPUTS, HIDDEN = 3 * POINTS, 140
AGAIN = "Copy it again, or train a new one."


@dataclass(frozen=True)
class TrainingScope:
    """What a network learnt from."""

    insole: str
    people: list[str]
    shortest_stance_s: float
    longest_stance_s: float

    def knows(self, participant: str) -> bool:
        return cell_key(participant) in map(cell_key, self.people)


@dataclass(frozen=True, eq=False)
class Network:
    """A trained network with one hidden layer, kept as plain arrays."""

    taught: TrainingScope
    strikes: list[str]
    arrays: list[Values]  # As in `_shapes`.

    def predict(self, curves: Values) -> NDArray[np.str_]:
        """Name the strike of each step, from its row of `steps.curves`."""
        mean, scale, to_hidden, hidden_bias, to_strikes, strike_bias = self.arrays
        hidden = np.maximum((curves - mean) / scale @ to_hidden + hidden_bias, 0)
        return np.array(self.strikes)[(hidden @ to_strikes + strike_bias).argmax(axis=1)]


def normalise_code(participant: str) -> str:
    """Normalise a participant's code, so that spaces and capitals make no difference."""
    return "".join(participant.casefold().split())


def train(curves: Values, strikes: NDArray[np.str_], taught: TrainingScope) -> Network:
    """Train a network on steps' curves and their labelled strikes, after Ragnerius and Widelund 2016.

    It has `HIDDEN` rectified units, and nothing is tuned. The scaling is a part of the network, so it too is
    fitted to these steps alone.
    """
    from sklearn.neural_network import MLPClassifier
    from sklearn.preprocessing import StandardScaler

    scaler = StandardScaler().fit(curves)
    model = MLPClassifier((HIDDEN,), alpha=0.01, max_iter=100, tol=1e-3, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # It is stopped early on purpose.
        model.fit(scaler.transform(curves), strikes)
    last = [model.coefs_[1], model.intercepts_[1]]
    if len(model.classes_) == 2:  # Its one output is then the second strike's lead over the first.
        last = [np.concatenate([np.zeros_like(each), each], axis=-1) for each in last]
    arrays = [scaler.mean_, scaler.scale_, model.coefs_[0], model.intercepts_[0], *last]
    return Network(taught, model.classes_.tolist(), [each.astype(float) for each in arrays])


def dump(network: Network) -> bytes:
    """Return the bytes of a network's file."""
    header = {"version": VERSION, "strikes": network.strikes, "taught": asdict(network.taught)}
    numbers = b"".join(each.astype("<f8").tobytes() for each in network.arrays)
    body = MAGIC + json.dumps(header).encode() + b"\n" + numbers
    return body + hashlib.sha256(body).digest()


def read(path: Path) -> Network:
    """Load a network from a file. An `InputError` names the file and what is wrong."""
    try:
        with path.open("rb") as file:
            return load(file.read(MAX_BYTES))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a {FILE}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load(data: bytes) -> Network:
    """Load a network from its file's bytes. Raises `InputError` if they are damaged or impossible."""
    if not data.startswith(MAGIC):
        raise InputError(f"This is not a strike network. Give the {FILE} that onfeet gait wrote.")
    body, digest = data[:-DIGEST_BYTES], data[-DIGEST_BYTES:]
    if hashlib.sha256(body).digest() != digest:
        raise InputError(f"This strike network is damaged or cut short: its checksum is wrong. {AGAIN}")
    line, _, numbers = body.removeprefix(MAGIC).partition(b"\n")
    try:
        header = json.loads(line)
        if header["version"] != VERSION:
            raise InputError("This strike network is from another version of OnFeet. Train it again.")
        if network := _network(TrainingScope(**header["taught"]), header["strikes"], numbers):
            return network
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    raise InputError(f"This strike network cannot be used: its contents are impossible. {AGAIN}")


def _network(taught: TrainingScope, strikes: list[str], numbers: bytes) -> Network | None:
    shapes = _shapes(len(strikes))
    values = np.frombuffer(numbers, "<f8")
    parts = np.split(values, np.cumsum([prod(shape) for shape in shapes])[:-1])
    arrays = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
    sound = (
        len(strikes) > 1
        and strikes == sorted(STRIKES.keys() & strikes)
        and isinstance(taught.people, list)
        and all(isinstance(each, str) for each in (taught.insole, *taught.people))
        and 0 < taught.shortest_stance_s <= taught.longest_stance_s < MAX_MAGNITUDE
        and (np.abs(values) < MAX_MAGNITUDE).all()
        and (arrays[1] > 1 / MAX_MAGNITUDE).all()
    )
    return Network(taught, strikes, arrays) if sound else None


def _shapes(strikes: int) -> list[tuple[int, ...]]:
    return [(INPUTS,), (INPUTS,), (INPUTS, HIDDEN), (HIDDEN,), (HIDDEN, strikes), (strikes,)]
