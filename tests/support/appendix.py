"""Our data and parameters under the names that the paper's appendix program gives them."""

import numpy as np

from snplateau.data.lightcurves import KCORRECTION_PHASES

TIMES = ("t1", "tp", "t2", "td")
RATES = ("alpha", "beta1", "beta2", "beta_dN", "beta_dC")


def appendix_data(curves):
    """For grizy with no limits. The appendix wants -K, for every day."""
    observed, constant = curves.observed, curves.constant
    days = np.arange(KCORRECTION_PHASES[-1] + 3)
    table = constant["kcorrection"].transpose("sn", "band", "phase").values.astype(float)
    return {
        "N_obs": observed.sizes["obs"],
        "N_SN": constant.sizes["sn"],
        "N_filt": constant.sizes["band"],
        "t": observed["mjd"].values,
        "fL": observed["lum"].values.astype(float),
        "dfL": observed["lum_err"].values.astype(float),
        "z": constant["redshift"].values,
        "t0_mean": constant["reference_mjd"].values,
        "J": observed["band_index"].values.astype(int) + 1,
        "SNid": observed["sn_index"].values.astype(int) + 1,
        "Kcor_N": len(days),
        "Kcor": -np.apply_along_axis(lambda k: np.interp(days, KCORRECTION_PHASES, k), -1, table),
        "fluxscale": 1e7,
        "duringseason": constant["during_season"].values.astype(float),
    }


def appendix_parameters(curves, ours):
    """From those of paper.stan. Each SN has a second pair of delay deviates there, which nothing uses."""
    flat = {name: np.ravel(value, "F") if np.ndim(value) else float(value) for name, value in ours.items()}
    roles = {"{}_hP": "hP", "sig_{}_hP": "tau", "{}_hF": "hF", "sig_{}_hF": "sigF"}
    roles |= {"{}_hSNF": "z", "sig_{}_hSNF": "lambda"}
    theirs = {"V_h": flat["V_hP"], "V_hF": flat["V_hF"], "V_hSNF": flat["V_lambda"]}
    for pattern, role in roles.items():
        theirs[pattern.format("t")] = np.array([flat[f"{p}_{role}"] for p in TIMES])
        theirs[pattern.format("r")] = np.array([flat[f"{p}_{role}"] for p in RATES])
        for letter, p in (("M", "Mp"), ("Y", "Yb")):
            if f"{p}_{role}" in flat:
                theirs[pattern.format(letter).removesuffix("P")] = flat[f"{p}_{role}"]
    during = curves.constant["during_season"].values.astype(bool)
    for stem, kind, used in (("t0s", "during", during), ("t0l", "between", ~during)):
        theirs[f"{stem}_h"], theirs[f"sig_{stem}_h"] = flat[f"delay_{kind}_hP"], flat[f"delay_{kind}_tau"]
        theirs[f"{stem}_hSN"] = np.where(used, flat["delay_z"], 0.0)
        theirs[f"sig_{stem}_hSN"] = np.where(used, flat["delay_lambda"], 0.1)
    return theirs
