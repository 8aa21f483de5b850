import pytest

from faultcurve.config.settings import FileLayout
from faultcurve.connectors.files.release_dates import read_release_dates
from faultcurve.errors import InputError
from faultcurve.records import Release
from tests.connectors.files.reading import save, utc


@pytest.mark.parametrize(
    "content",
    [
        "tag,date\n3.10,2024-02-01\nv4,2024-03-20T01:00:00+01:00\nv5,\n",
        "Our releases\nRelease date;Version\n01/02/2024;3.10\n20/03/2024;v4\n;v5\n",
        "3.10,1 Feb 2024\nv4,20 Mar 2024\nv5,\n",
    ],
)
def test_everyday_forms(tmp_path, content):
    assert read_release_dates(save(tmp_path, content), FileLayout()) == [
        Release(name="3.10", released_at=utc(2024, 2, 1), kind="tag"),
        Release(name="v4", released_at=utc(2024, 3, 20), kind="tag"),
        Release(name="v5", kind="tag"),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("tag,date\nv1,soon\n", "line 2: 'soon' is not a date"),
        ("tag,date\nv1,01/02/2024\n", "line 2: .*`date_order`"),
        ("tag,date\n,2024-01-01\n", "line 2: the tag is empty"),
        ("tag,date\nv1,2024-01-01\nv1,2024-01-02\n", "line 3: 'v1' already has another date"),
        ("tag,date\nv1,9024-01-01\n", "line 2: .* outside the limit"),
        ("tag,commit\nv1,abc\n", "no date column"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_release_dates(save(tmp_path, content), FileLayout())
