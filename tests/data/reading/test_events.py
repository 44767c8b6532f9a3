"""Two events under one name."""


def curve(*events, name="a"):
    """Each event is a first date and a brightness, which fades for 90 days."""
    rows = ((start + day, flux * (1 - day / 200)) for start, flux in events for day in range(0, 90, 6))
    return "".join(f"{name},ztfr,{mjd},{flux},5\n" for mjd, flux in rows)


TOP = "sn,band,mjd,flux_ujy,flux_err_ujy\n"
TWO = curve((58000, 400), (59500, 300))


def test_they_are_refused_with_both_dates_and_a_reference_date_chooses_one(read, refusal, write):
    message = refusal(TOP + TWO)
    assert "58000 and 59500" in message and "reference_mjd" in message
    survey = read(TOP + TWO, objects=write("sn,reference_mjd\na,59510\n", "chosen.csv"))
    assert (survey.photometry.mjd.min(), len(survey.photometry)) == (59500, 15)


def test_in_a_survey_that_name_alone_is_left_out(read, said):
    survey = read(TOP + TWO + curve((59000, 200), name="b"))
    assert list(survey.objects.index) == ["b"] and "a (from MJD 58000 and 59500)" in said(survey)


def test_a_late_tail_or_residues_on_some_nights_are_no_event(read):
    assert len(read(TOP + curve((58000, 4000), (58600, 60))).photometry) == 30
    quiet = "".join(f"a,ztfr,{58000.5 + day},0,5\n" for day in range(0, 90, 3))
    assert len(read(TOP + TWO + quiet).photometry) == 60
