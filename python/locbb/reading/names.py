"""What column names mean, in any case and in the common languages."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

_LONGEST = 200
"""Only this many characters of a name are looked at."""


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, without case, accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:_LONGEST])
    letters = unicodedata.normalize("NFKD", spaced).casefold().replace("ł", "l").replace("đ", "d")
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", bare))


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset("".join(words(word)) for word in text.split())


# A stem counts anywhere within a word, as in "decimallatitude"; the others only as whole words.
_STEMS = {
    "lon": "longitud längengrad laengengrad lengtegraad lengdegrad længdegrad pituusaste долгот "
    "довгот 経度 经度 經度 東経 경도 ลองจิจูด देशांतर",
    "lat": "latitud lattitud breitengrad breedtegraad breddegrad leveysaste широт "
    "緯度 纬度 北緯 위도 ละติจูด अक्षांश",
}
_WORDS = {
    "lon": "lon long lng longi intptlon intptlong xlong länge laenge lengte długość délka "
    "hosszúság boylam bujur kinh μήκος الطول אורך",
    "lat": "lat lati intptlat ylat breite breedte szerokość šířka szélesség enlem lintang vĩ "
    "πλάτος العرض רוחב",
    "x": "x xcoord xcoordinate xkoord xkoordinate coordx xpos posx utmx east easting eastings "
    "rechtswert ostwert ost este leste est х",
    "y": "y ycoord ycoordinate ykoord ykoordinate coordy ypos posy utmy north northing northings "
    "hochwert nordwert nord norte у",
}
_WEIGHT = "weight weights gewicht gewichtung poids peso waga váha vikt vægt vekt paino ağırlık "
_WEIGHT += "вес вага βάρος 重み 重量 权重 權重 가중치"

FOREIGN = tuple(
    word
    for word in " ".join([*_STEMS.values(), *_WORDS.values(), _WEIGHT]).split()
    if not word.isascii() and len(word) > 1
)
"""The known names that only the right code page spells."""

_STEM_SETS = {axis: _vocabulary(text) for axis, text in _STEMS.items()}
_WORD_SETS = {axis: _vocabulary(text) for axis, text in _WORDS.items()}
_WEIGHTS = _vocabulary(_WEIGHT)
_AMOUNTS = _WEIGHTS | _vocabulary(
    "w wt demand population pop count volume quantity orders sales capacity inhabitants people "
    "einwohner bedarf nachfrage menge demande habitants demanda población população popolazione "
    "人口"
)
_POSITIONS = _vocabulary(
    "coordinates coordinate coords coord location position point geopoint geolocation gps "
    "koordinaten coordonnées coordenadas coordinaten geopoint2d"
)
_ANGULAR = _vocabulary("wgs 4326 deg degree degrees dd grad gps")
_JOINED = {
    first + second: (a, b)
    for lon in ("lon", "lng", "long", "longitude")
    for lat in ("lat", "latitude")
    for (first, a), (second, b) in permutations([(lon, "longitude"), (lat, "latitude")])
} | {"xy": ("x", "y")}
_TOTALS = _vocabulary(
    "total totals totale totaal sum summe gesamt insgesamt suma somme soma razem итого всего "
    "合計 合计 总计 計 합계"
)


class Pair(NamedTuple):
    """Two columns that may hold the coordinates."""

    x: int
    y: int
    geographic: bool
    bare: bool = True
    """Whether the names say nothing but their axis."""


@lru_cache(maxsize=4096)
def axis(name: str) -> tuple[str, tuple[str, ...]]:
    """`"lon"`, `"lat"`, `"x"`, `"y"` or `""`, and the rest of the name."""
    parts = words(name)
    if parts in (("e",), ("n",)):
        return "x" if parts == ("e",) else "y", ("compass",)
    found = {
        key: [p for p in parts if p in known or any(s in p for s in _STEM_SETS.get(key, ()))]
        for key, known in _WORD_SETS.items()
    }
    for first, second in (("lon", "lat"), ("x", "y")):
        if found[first] and found[second]:
            break
        for key in (first, second):
            if found[key]:
                return key, tuple(part for part in parts if part not in found[key])
    return "", parts


def pairs(names: Sequence[str]) -> list[Pair]:
    """The pairs of columns whose names say that they are coordinates."""
    axes = [axis(name) for name in names]
    found = []
    for first, second in (("lon", "lat"), ("x", "y")):
        xs = [(j, rest) for j, (key, rest) in enumerate(axes) if key == first][:8]
        ys = [(j, rest) for j, (key, rest) in enumerate(axes) if key == second][:8]
        every = [(Pair(i, j, first == "lon", not a + b), a == b) for i, a in xs for j, b in ys]
        found += [pair for pair, alike in every if alike] or [pair for pair, _ in every]
    return found if any(pair.geographic for pair in found) else _twins(names) + found


def _twins(names: Sequence[str]) -> list[Pair]:
    """Names that are one word but for lat and lon within it, such as GEOLAT and GEOLNG."""
    spelled = {name[:_LONGEST].casefold(): j for j, name in enumerate(names)}
    return [
        Pair(spelled[twin], j, geographic=True, bare=False)
        for name, j in spelled.items()
        for found in re.finditer("lat", name)
        for lon in ("lon", "long", "lng")
        if (twin := name[: found.start()] + lon + name[found.end() :]) in spelled
    ][:8]


def halves(name: str) -> tuple[str, str] | None:
    """Names for the two numbers in each cell of a column such as "lat, lon" or "coordinates"."""
    parts = words(name)
    if joined := next((_JOINED[part] for part in parts if part in _JOINED), None):
        return joined
    axes = [key for part in parts if part not in ("e", "n") and (key := axis(part)[0])]
    spelled = {"lon": "longitude", "lat": "latitude", "x": "x", "y": "y"}
    for both in ({"lon", "lat"}, {"x", "y"}):
        if both <= set(axes):
            first, second = dict.fromkeys(spelled[key] for key in axes if key in both)
            return first, second
    return (f"{name} 1", f"{name} 2") if "".join(parts) in _POSITIONS else None


def matches(names: Sequence[str], wanted: str) -> list[int]:
    """The columns called `wanted`: exactly, or else but for case, accents and punctuation."""
    exact = [j for j, name in enumerate(names) if name == wanted]
    key = "".join(words(wanted))
    return exact or [j for j, name in enumerate(names) if key and "".join(words(name)) == key]


def is_weight(name: str) -> bool:
    """Whether this is the word "weight", perhaps with a unit in brackets."""
    return "".join(words(re.split(r"[(\[]", name)[0])) in _WEIGHTS


def is_angular(name: str) -> bool:
    """Whether a name such as X_WGS84 speaks of degrees."""
    return not _ANGULAR.isdisjoint(words(name))


def is_amount(name: str) -> bool:
    """Whether a user might want to weigh by this column."""
    return not _AMOUNTS.isdisjoint(words(name))


def is_total(text: str) -> bool:
    """Whether this could label a row of totals."""
    return not _TOTALS.isdisjoint(words(text))
