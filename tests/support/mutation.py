"""Damages an input at random."""

SPLICES = [
    *(bytes([byte]) for byte in b"\0\t\n\r\x1a\x1f \"#$'(),-.0:;@[\\]{}\x7f\x80\xc3\xff"),
    *b"9223372036854775807 9223372036854775808 -113 1e999 1e-9 nan null true --[[ ]] end".split(),
    *b'\\ud800 \\u0000 \\u{110000} \\999 0.000000001 1,250 function "" 4000000000000000000'.split(),
    *("\ufeff".encode(), "²٣\u2028".encode(), b"9" * 40, b"x" * 600, b" " * 600, b"\xff" * 8),
]


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, kind = rng.randint(0, len(data)), rng.randrange(12)
        source = rng.randint(0, len(data))
        if kind < 7:
            data[at : at + rng.choice([0, 0, 1, 4])] = rng.choice(SPLICES)
        elif kind < 9:
            data[at : at + rng.randint(0, 9)] = data[source : source + rng.randint(0, 30)]
        elif kind < 11:
            data[at : at + 1] = rng.randbytes(1)
        else:
            del data[at:]
    return bytes(data)
