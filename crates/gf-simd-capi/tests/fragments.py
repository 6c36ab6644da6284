"""Encodes, decodes and repairs with PyECLib, and prints a digest of every set of fragments.

The one argument is a part of the path of the library that must be serving as libisal.so.2.
"""

import hashlib
import random
import sys
from pathlib import Path

from pyeclib.ec_iface import ECDriver


def exercise(scheme: str, k: int, m: int, size: int) -> str:
    """Returns the digest of the fragments of `size` seeded bytes."""
    chance = random.Random(size)
    data = chance.randbytes(size)
    driver = ECDriver(k=k, m=m, ec_type=scheme)
    fragments: list[bytes] = driver.encode(data)
    for _ in range(10):
        lost = sorted(chance.sample(range(k + m), chance.randint(1, m)))
        left = [fragment for at, fragment in enumerate(fragments) if at not in lost]
        assert driver.decode(left) == data
        assert driver.reconstruct(left, lost) == [fragments[at] for at in lost]

    mapped = Path("/proc/self/maps").read_text(encoding="utf-8").split()
    libraries = {path for path in mapped if "libisal" in path or "libgf_simd" in path}
    assert len(libraries) == 1 and sys.argv[1] in min(libraries), libraries
    return hashlib.sha256(b"".join(fragments)).hexdigest()


def main() -> None:
    for scheme in ("isa_l_rs_vand", "isa_l_rs_cauchy"):
        for k, m in ((2, 1), (4, 2), (10, 4), (17, 3)):
            for size in (1, 31, 1000, 65537, 1 << 20):
                print(scheme, k, m, size, exercise(scheme, k, m, size))


if __name__ == "__main__":
    main()
