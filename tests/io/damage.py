"""Damages a file in the ways that disks, transfers, editors and liars do."""

_EXTREMES = [b"\xff\xff\xff\xff", b"\0\0\0\0", b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\x0c\0\0\0"]
_WORDS = [
    *(bytes([sign]) for sign in b'"\n\r\t ,;.:-#e9[]{}\0'),
    *(
        b"nan",
        b"inf",
        b"1e308",
        b"1e-320",
        b"1e99",
        b"9" * 30,
        b"-1",
        b"0",
        b"null",
        b"Total",
        b"I",
    ),
    *(b"\xef\xbb\xbf", "１２٣²".encode(), b"31/02/2024", b"25:61:00", b"\\ud800"),
]


def damaged(content, rng):
    """A copy with one to four faults, chosen by the numpy generator ``rng``."""
    data = bytearray(content)
    for _ in range(rng.integers(1, 5)):
        at = int(rng.integers(1 + (len(data) if rng.random() < 0.6 else min(len(data), 160))))
        span = int(rng.geometric(0.15))
        word = _WORDS[rng.integers(len(_WORDS))]
        match rng.integers(8):
            case 0:
                data[at : at + 1] = rng.bytes(1)
            case 1:
                del data[at:]
            case 2:
                del data[at : at + span]
            case 3:
                data[at & ~3 : (at & ~3) + 4] = _EXTREMES[rng.integers(len(_EXTREMES))]
            case 4:
                data[at : at + span // 4] = word
            case 5:
                data[at:at] = data[at : at + 10 * span]
            case 6 if at < len(data):
                data[at] ^= 1 << rng.integers(8)
            case 7 if at < len(data):
                data = data.replace(data[at : at + 1], word)
    return bytes(data)


_NAMES = [
    "time",
    "date",
    "size",
    "bytes",
    "value",
    "gap",
    "delta",
    "No.",
    "type",
    "",
    "x",
    "time_ms",
    "about",
    "Interval start",
    "ts",
    "rate",
]
_COLUMNS = [
    lambda i, rng: f"{i * 0.1:.1f}",
    lambda i, rng: str(i),
    lambda i, rng: "0",
    lambda i, rng: str(rng.integers(-1, 2000)),
    lambda i, rng: f"{rng.exponential():.3f}",
    lambda i, rng: f"{1_700_000_000 + 60 * i}",
    lambda i, rng: f"{rng.normal() * 10.0 ** rng.integers(-320, 100)}",
    lambda i, rng: f"2024-01-{1 + i % 28:02}",
    lambda i, rng: f"{1 + i % 12}/2/2024 10:{i:02}",
    lambda i, rng: f"{rng.integers(1, 9999):04}-01-01T00:00:00Z",
    lambda i, rng: f"23:{i:02}:00.5",
    lambda i, rng: "IPB"[i % 3],
    lambda i, rng: "",
    lambda i, rng: "word",
]


def odd_table(rng):
    """A well-formed table whose names and columns are thrown together."""
    columns = rng.choice(len(_COLUMNS), rng.integers(1, 6))
    rows = [[_COLUMNS[c](i, rng) for c in columns] for i in range(rng.choice([1, 2, 3, 12, 25]))]
    if rng.random() < 0.3:
        rows[rng.integers(len(rows))][rng.integers(len(columns))] = rng.choice(
            ["", "nan", "-", "x"]
        )
    if rng.random() < 0.6:
        rows.insert(0, rng.choice(_NAMES, len(columns)))
    return "\n".join(map(rng.choice(list(",;\t ")).join, rows)).encode()
