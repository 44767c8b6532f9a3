"""The explosions behind the light curves, their hosts' dust, and the population by volume."""

from snplateau.dashboard.plots import explosions, volume
from snplateau.dashboard.plots.host_dust import host_dust
from snplateau.dashboard.views import needs
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.population import has_population


class ExplosionView(CardsView):
    name, title = "explosion", "Explosion"
    about = (
        "The plateau's length and brightness give the explosion's energy and mass, if a radius is assumed."
    )
    of_one_band = False
    grid = '"family" minmax(480px, 1fr) / 100%'

    def show(self) -> None:
        self.draw_sn("family", explosions.energy_and_mass)


class NickelView(CardsView):
    name, title = "physics", "Nickel"
    about = "The decay of nickel-56 powers the tail, so the tail's brightness gives its mass."
    grid = '"nickel relation" minmax(480px, 1fr) / minmax(0, 4fr) minmax(0, 5fr)'

    def show(self) -> None:
        fit, sn, band = self.selection.fit, self.selection.sn, self.selection.band
        self.draw("nickel", explosions.nickel, fit, sn)
        self.draw("relation", explosions.nickel_m50, fit, band, sn=sn)


class DustView(CardsView):
    name, title = "dust", "Host dust"
    about = "Dust in the host galaxy dims and reddens a supernova. E(B−V) is that reddening, in magnitudes."
    needs = (needs.supernovae, needs.host_dust)
    of_one_band = False
    grid = '"dust" minmax(420px, 1fr) / 100%'

    def show(self) -> None:
        self.draw("dust", host_dust, self.selection.fit, self.selection.sn)


class VolumeView(CardsView):
    name, title = "volume", "By volume"
    about = "A survey sees bright supernovae farther away, so it finds more of them than a volume holds."
    of_one_sn = False
    grid = '"luminosity table" minmax(460px, 1fr) / minmax(0, 1fr) minmax(0, 1fr)'

    def show(self) -> None:
        fit, band = self.selection.fit, self.selection.band
        self.arrange(self.grid if has_population(fit) else self.grid.replace("table", "luminosity"))
        self.draw("luminosity", volume.luminosity_function, fit, band)
        if has_population(fit):
            self.draw("table", volume.by_volume_table, fit, band)
