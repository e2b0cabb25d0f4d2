"""The real data sets: where a pinned copy lives, its checksum, and whom to credit."""

from typing import NamedTuple

_HOST = "https://raw.githubusercontent.com"
_DAISY = f"{_HOST}/robotsorcerer/FARNN/9cfb82f2b42a53a604dba66d0eab23243a9a21ae/data"
_IGRAPH = f"{_HOST}/igraph/igraph/e8e03b245424a13352ea304e4173385373ecdc9d"
_DOLPHINS = f"{_HOST}/dinganc/301HM3/e1908c69dc869c3571e7928c746b6aeb5e01a736"


class Entry(NamedTuple):
    """One file; `path` is its place in the data folder and `size` its length in bytes."""

    path: str
    url: str
    size: int
    sha256: str
    credit: str


def _daisy(name: str, size: int, sha256: str, contributor: str) -> tuple[str, Entry]:
    credit = f"DaISy (B. De Moor, ed., KU Leuven), from {contributor}"
    return name, Entry(f"daisy/{name}.dat", f"{_DAISY}/{name}.dat", size, sha256, credit)


CATALOGUE = dict(
    [
        _daisy(
            "dryer",
            35_000,
            "adcb2f5a1d9e174d08dd49f7f037626745b5e69cbda0bc1e8dca2a7c687d4538",
            "W. Favoreel, after L. Ljung (1987)",
        ),
        _daisy(
            "CD_player_arm",
            141_312,
            "a2ef4bf51c3102487a0690c7a68d97f3b1966cd07319580011a97fc0af904eaa",
            "W. Favoreel; data by R. de Callafon",
        ),
        _daisy(
            "robot_arm",
            35_840,
            "4ee167a8a28ce0da868d1b42f6a2fe0c456ea0e56b60c70915bf6d4a2a933635",
            "W. Favoreel; data by H. Van Brussel and J. Swevers",
        ),
        _daisy(
            "thermic_res_wall",
            87_360,
            "b9fb76c775ede37958a71d1c584410fc4352e5ac64ca541e0cc926797e1ab7c1",
            "W. Favoreel; data of J. Bloem's 1994 competition",
        ),
        _daisy(
            "exchanger",
            208_000,
            "cfb5a447fb573f87de33760e156cbf5da1f9802ae8a03a1b3c39ce8eb656fa6c",
            "S. Bittanti",
        ),
        _daisy(
            "ballbeam",
            35_000,
            "e9c48a4f7474953969d4950b4ef72558084b1995f776792ac0cbc80550e6ff42",
            "P. Van Overschee",
        ),
        _daisy(
            "flutter",
            35_840,
            "e944d4bc32ac403bc20f64e45afff525456dd19166962ebcc47a2cc9f9b39d81",
            "W. Favoreel; see Feron et al. (1998)",
        ),
    ],
    celegans=Entry(
        "networks/celegansneural.gml",
        f"{_IGRAPH}/examples/simple/celegansneural.gml",
        144_652,
        "bd26151dbdf6cca2f947883b493f8867d5be7dad4b1a2c358954d32ad7083eba",
        "White, Southgate, Thomson and Brenner (1986); Watts and Strogatz (1998)",
    ),
    dolphins=Entry(
        "networks/dolphins.gml",
        f"{_DOLPHINS}/dolphins.gml",
        9_964,
        "a1a3428831955c4f25abde964eb9a77204ce16a945551d5a5118b9fcb15bfff4",
        "Lusseau, Schneider, Boisseau, Haase, Slooten and Dawson (2003)",
    ),
)
