"""Files that need no module of their own."""

import pytest

pytestmark = pytest.mark.fast


def test_json_that_is_damaged_or_holds_something_else(refusal):
    assert "line 2: the JSON is damaged" in refusal('{"a":\n[1, ')
    assert "no photometry" in refusal('{"a": [1, 2]}')
    assert "nested too deeply" in refusal("[" * 100_000)


def test_sncosmos_text_files_give_their_redshift(read):
    survey = read("@z 0.05\n@t0 55100\ntime band flux fluxerr zp zpsys\n55070 sdssg 100 1 23.9 ab\n")
    assert (survey.objects.redshift.iloc[0], survey.photometry.flux_ujy[0]) == (0.05, 100)
