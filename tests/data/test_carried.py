"""What goes from the files to the fit unfitted: telescopes, the objects' columns and the other bands."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from snplateau.data import SnplateauError, read_survey
from snplateau.data.prepare import prepare
from snplateau.data.reading import spilling
from snplateau.data.reading.parts import read_in_parts
from snplateau.model import fit, load_fit, save_fit

OBJECTS = (
    "name,z,host_mag,log M*/Msun,Host,field\na,0.02,17.5,9.1,NGC 1,007\nb,0.03,-,10,,012\nc,0.1,1,1,x,1\n"
)


def test_any_column_of_the_table_of_objects_is_kept(read, write, tmp_path):
    text = "sn,mjd,band,mag,magerr\n" + "".join(f"{sn},5900{i},r,18,0.1\n" for sn in "ab" for i in range(3))
    survey = read(text, objects=write(OBJECTS, "hosts.csv"))
    for objects in (survey.objects, read_survey(survey.write(tmp_path / "copy")).objects):
        assert list(objects.host_mag) == approx([17.5, np.nan], nan_ok=True)
        assert objects[["log M*/Msun", "Host", "field"]].to_numpy().tolist() == [
            [9.1, "NGC 1", "007"],
            [10, "", "012"],
        ]
    stored = prepare(survey, kcorrect=False).constant["object_log_M__Msun"]
    assert (stored.attrs["column"], list(stored)) == ("log M*/Msun", [9.1, 10])


def test_an_sn_with_only_other_bands_is_left_out_for_that_reason(read):
    with pytest.raises(SnplateauError, match="no point in a band that the model can use"):
        prepare(read("mjd,band,mag,magerr\n59000,FUV,15,0.1\n", redshift=0.01))


@pytest.fixture(scope="module")
def richer(small_survey):
    """The last two SNe have an ultraviolet point, and the last has a telescope."""
    rows, names = small_survey.photometry, small_survey.objects.index
    ultraviolet = rows[rows.sn.isin(names[-2:])].groupby("sn").head(1).assign(band="uvot::uvw1", flux_ujy=7.0)
    rows = pd.concat([rows, ultraviolet], ignore_index=True)
    rows["telescope"] = np.where(rows.sn == names[-1], "Dome", "")
    return replace(
        small_survey, photometry=rows, objects=small_survey.objects.assign(host=names + "'s"), truth=None
    )


def test_the_other_bands_change_nothing_that_is_fitted(small_survey, richer):
    assert (
        prepare(richer, covers=None)
        .observed.drop_vars("telescope_index")
        .identical(prepare(small_survey).observed)
    )


def test_a_fit_in_batches_stores_them_and_a_cut_one_only_its_own(richer, tmp_path, monkeypatch):
    for name, value in {"PART_SNE": 3, "ROWS_IN_MEMORY": 300}.items():
        monkeypatch.setattr(spilling, name, value)
    names = list(richer.objects.index)
    whole = fit(read_in_parts(richer.write(tmp_path)), population="ps1", effort="quick", seed=1)
    observed, unfitted = whole["observed_data"], whole["unfitted_data"]
    telescope = np.array(json.loads(observed.telescope_index.names))[observed.telescope_index]
    assert list(telescope == "Dome") == list(observed.sn_index.values == len(names) - 1)
    assert list(whole["constant_data"].object_host.values) == [f"{name}'s" for name in names]
    assert list(unfitted.sn_name.values) == names[-2:] and list(unfitted.flux_ujy.values) == [7, 7]
    for kept, left in (([names[0], names[-1]], names[-1:]), (names[:1], [])):
        save_fit(whole.sel(sn=kept), tmp_path / "cut.nc")
        assert list(load_fit(tmp_path / "cut.nc")["unfitted_data"].sn_name.values) == left
