import pytest

import compactfit as cf


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def saved_and_read(content, name="measurement", **options):
        (folder / name).write_bytes(content)
        return cf.read(folder / name, **options)

    return saved_and_read
