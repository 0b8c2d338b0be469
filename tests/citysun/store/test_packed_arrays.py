import numpy as np
import pytest

from citysun.store.packed_arrays import load_arrays, open_arrays, save_arrays


@pytest.mark.parametrize("kind", ["?", "u1", "f2", "f4", "f8", "i4", "u8"])
def test_every_bit_comes_back_from_any_rows(kind, tmp_path):
    random = np.random.default_rng(0)
    shapes = (0,), (0, 3), (1,), (3, 0), (7, 3, 3), (30_001,), (2_500, 97), (2, 60_000)
    noise = (random.bytes(int(np.prod(shape)) * np.dtype(kind).itemsize) for shape in shapes)
    arrays = {
        str(s): np.frombuffer(data, kind).reshape(s) for s, data in zip(shapes, noise, strict=True)
    }
    arrays["strided"] = arrays["(2500, 97)"][::2, 5:]
    save_arrays(path := tmp_path / "some.arrays", arrays, threads=2)
    whole, packed = load_arrays(path), open_arrays(path)
    for name, array in arrays.items():
        assert (whole[name].shape, whole[name].dtype) == (array.shape, array.dtype)
        assert whole[name].tobytes() == array.tobytes()
        rows = random.integers(0, len(array) or 1, min(len(array), 50))
        for index in rows, rows[:0], slice(1, None, 3), random.random(len(array)) < 0.1:
            assert packed[name][index].tobytes() == array[index].tobytes()


def test_like_rows_take_little_room(tmp_path):
    words = np.random.default_rng(0).integers(0, 2**63, (10, 60), np.uint64).repeat(500, axis=0)
    save_arrays(path := tmp_path / "some.arrays", {"words": words})
    assert path.stat().st_size < words.nbytes / 50
