"""Rebuilds the classes that `classify` uses. ``make classes`` runs it."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pandas as pd

from snplateau.data import Survey, read_survey
from snplateau.data.physics.luminosity import distance_modulus
from snplateau.data.prepare import prepare
from snplateau.model.classes import hosts
from snplateau.model.classes.calibration import calibrated
from snplateau.model.classes.definition import CLASSES, class_of
from snplateau.model.classes.learning import learn
from snplateau.model.classes.population import Classes
from snplateau.model.classes.stored import SHIPPED_CLASSES, load_classes, save_classes
from snplateau.model.classes.transients import Transient, transients_of
from snplateau.model.classes.weighing import weigh_honestly
from tools.distant_teachers import distant_teachers

SURVEYS, FAIR_SAMPLE = ("bts", "forced", "ps1"), "bts"
N_FOLDS, EARLY_DAYS = 5, 20.0
CREDIT = (
    "Learned from the ZTF Bright Transient Survey (Fremling et al. 2020; Perley et al. 2020), as compiled "
    "by Demianenko et al.; from ZTF and ATLAS forced photometry (Masci et al. 2019, 2023; Tonry et al. "
    "2018), as collected by Pellegrino, Pritchard & Crawford; and from Pan-STARRS1 (Sanders et al. 2015). "
    "The types are the spectroscopic ones of those teams. The ultraviolet and far red of SNe Ia follow the "
    "template of Hsiao et al. (2007). The hosts are the Bright Transient Survey's, with offsets from FLEET "
    "(Gomez et al. 2020). It holds each class's mean and covariance, and none of their data."
)


class Sample(NamedTuple):
    """A survey, and for each object its position in `CLASSES` or −1, its fold, and any name in bts."""

    survey: Survey
    label: pd.Series
    fold: pd.Series
    in_bts: pd.Series

    def transients(self, use_redshifts: bool = True) -> list[Transient]:
        objects = self.survey.objects if use_redshifts else self.survey.objects.assign(redshift=np.nan)
        survey = replace(self.survey, objects=objects, chosen=True)
        return transients_of(prepare(survey, kcorrect=False, free_redshift=True, covers=None))


def fold_of(name: str) -> int:
    """By the IAU name without its prefix, so that an object has one fold in every survey."""
    return zlib.crc32(re.sub(r"^(SN|AT|TDE) ?(?=\d)", "", name).encode()) % N_FOLDS


def read_samples(data: Path) -> dict[str, Sample]:
    """Without the objects, and the ATLAS curves, that a survey's own ``doubt`` column warns of."""
    tables = {name: pd.read_csv(data / name / "objects.csv", index_col="sn") for name in SURVEYS}
    iau, samples = tables[FAIR_SAMPLE]["iau_name"], {}
    names_in_bts = iau.where(iau.str.contains(r"\d", na=False), iau.index)
    for name, table in tables.items():
        survey, own = read_survey(data / name), table.index.to_series()
        doubt = table.get("doubt", pd.Series("", table.index)).fillna("")
        rows = survey.photometry
        offset = rows["sn"].isin(own[doubt.str.contains("atlas")]) & rows["band"].str.startswith("atlas")
        sound = own.isin(survey.objects.index) & ~doubt.str.contains("differs|odd")
        survey = replace(survey, photometry=rows[~offset]).select(sn=own[sound])
        in_bts = table.get("ztf_name", own).where(lambda ztf: ztf.isin(iau.index))
        in_bts = in_bts.fillna(own.map(pd.Series(iau.index, iau).groupby(level=0).first()))
        fold = in_bts.map(names_in_bts).fillna(own).map(fold_of)
        label = table["type"].fillna("").map(class_of).map({each: i for i, each in enumerate(CLASSES)})
        samples[name] = Sample(survey, label.fillna(-1).astype(int), fold, in_bts)
    return samples


@cache
def _distant() -> tuple[list[Transient], list[int]]:
    survey = distant_teachers()
    transients = transients_of(prepare(survey, kcorrect=False, free_redshift=True, covers=None))
    return transients, [
        CLASSES.index(str(class_of(survey.objects["type"][each.name]))) for each in transients
    ]


def learn_without(samples: dict[str, Sample], fold: int | None) -> Classes:
    """From the typed objects that have redshifts and are not in this fold, and the simulated ones.

    The shares are the fair sample's.
    """
    transients, labels = map(list, _distant())
    for sample in samples.values():
        own = [x for x in sample.transients() if sample.label[x.name] >= 0 and sample.fold[x.name] != fold]
        transients += (own := [each for each in own if not each.is_free])
        labels += [sample.label[each.name] for each in own]
    fair = samples[FAIR_SAMPLE]
    counts = np.bincount(fair.label[(fair.label >= 0) & (fair.fold != fold)], minlength=len(CLASSES))
    return replace(
        learn(transients, np.array(labels)), share=counts / counts.sum(), trusted_share=counts / counts.sum()
    )


def hosts_of_fair_sample(data: Path, sample: Sample) -> pd.DataFrame:
    """`hosts.COLUMNS` by SN. Absolute magnitudes hold the redshift, so they are made apparent again."""
    listed = pd.read_csv(data / "hosts" / "bts_hosts.csv", index_col="sn").query("redshift > 0")
    fleet = pd.read_csv(data / "hosts" / "fleet_hosts.csv", index_col="sn").query("set == @FAIR_SAMPLE")
    magnitude = listed["host_abs_mag_i"] + distance_modulus(listed["redshift"].to_numpy())
    columns = (magnitude, listed["host_g_minus_i"], fleet["offset_arcsec"])
    names = sample.survey.objects.index
    return pd.DataFrame(
        {
            x: own.groupby(level=0).first().reindex(names)
            for x, own in zip(hosts.COLUMNS, columns, strict=True)
        }
    )


def with_hosts(data: Path, sample: Sample) -> Sample:
    objects = sample.survey.objects.join(hosts_of_fair_sample(data, sample))
    return sample._replace(survey=replace(sample.survey, objects=objects))


def hosts_without(sample: Sample, fold: int | None) -> hosts.Hosts:
    """From the typed objects that have redshifts and are not in this fold, for a sample `with_hosts`."""
    own = [x for x in sample.transients() if sample.label[x.name] >= 0 and sample.fold[x.name] != fold]
    own = [each for each in own if not each.is_free]
    values = np.vstack([hosts.intrinsic(np.array(each.host), *each.distances) for each in own])
    return hosts.learn_hosts(values, sample.label[[each.name for each in own]].to_numpy(), len(CLASSES))


def folds_in(folder: Path, samples: dict[str, Sample]) -> Iterator[Classes]:
    """The classes without each fold. They are kept in the folder, and learned only if they are not there."""
    folder.mkdir(parents=True, exist_ok=True)
    for fold in range(N_FOLDS):
        if not (path := folder / f"without-{fold}.nc").exists():
            save_classes(learn_without(samples, fold), path)
        yield load_classes(path)


def held_out(samples: dict[str, Sample], folds: list[Classes]) -> pd.DataFrame:
    """The evidence for every typed object under the classes that did not see it, and its oddness.

    The fair sample is tried in three ways: whole, without redshifts, and in its first days.
    """
    rows = []
    for name, sample in samples.items():
        ways = {"whole": sample.transients()}
        if name == FAIR_SAMPLE:
            ways |= {
                "no redshift": sample.transients(False),
                "early": [x.until(EARLY_DAYS) for x in ways["whole"]],
            }
        for way, transients in ways.items():
            for each in (x for x in transients if sample.label[x.name] >= 0):
                fold, label = sample.fold[each.name], sample.label[each.name]
                weighing = weigh_honestly(each, folds[fold])
                called = int(folds[fold].probabilities(evidence := weighing.log_evidence).argmax())
                rows.append((name, way, fold, label, called, weighing.oddness(called), *evidence))
    return pd.DataFrame(rows, columns=["survey", "way", "fold", "label", "called", "oddness", *CLASSES])


def calibrated_on(classes: Classes, trials: pd.DataFrame) -> Classes:
    fair, whole = trials[trials["survey"] == FAIR_SAMPLE], trials[trials["way"] == "whole"]
    oddness = [whole["oddness"][whole["called"] == i].to_numpy() for i in range(len(CLASSES))]
    return calibrated(classes, fair[list(CLASSES)].to_numpy(), fair["label"].to_numpy(), oddness)


@click.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.argument("work", type=click.Path(path_type=Path))
def main(data: Path, work: Path) -> None:
    """DATA holds the folders bts, forced, ps1 and hosts. WORK keeps the folds, for benchmarks/types/."""
    samples = read_samples(data)
    trials = held_out(samples, list(folds_in(work, samples)))
    trials.to_csv(work / "held-out.csv", index=False)
    classes = calibrated_on(learn_without(samples, None), trials)
    of_hosts = hosts_without(with_hosts(data, samples[FAIR_SAMPLE]), None)
    save_classes(replace(classes, hosts=of_hosts), SHIPPED_CLASSES, credit=CREDIT)


if __name__ == "__main__":
    main()
