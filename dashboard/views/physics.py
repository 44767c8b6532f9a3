"""The explosions behind the light curves, their hosts' dust, and the population by volume."""

from snplateau.dashboard.plots import explosions, volume
from snplateau.dashboard.plots.host_dust import host_dust
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.physics_summary import removes_dust
from snplateau.model.results.population import has_population


class ExplosionView(CardsView):
    name, title = "explosion", "Explosion"
    of_one_band = False
    grid = '"family nickel" minmax(420px, 1fr) / minmax(0, 1fr) minmax(0, 1fr)'

    def show(self) -> None:
        self.draw_sn("family", explosions.energy_and_mass)
        self.draw_sn("nickel", explosions.nickel)


class NickelView(CardsView):
    name, title = "physics", "Nickel and dust"
    grid = (
        '"nickel relation" minmax(400px, 1fr) "dust dust" minmax(340px, 1fr) / minmax(0, 4fr) minmax(0, 5fr)'
    )

    def show(self) -> None:
        fit, sn, band = self.selection.fit, self.selection.sn, self.selection.band
        self.arrange(
            self.grid if removes_dust(fit) else self.grid.replace('"dust dust" minmax(340px, 1fr)', "")
        )
        self.draw("nickel", explosions.nickel, fit, sn)
        self.draw("relation", explosions.nickel_m50, fit, band, sn=sn)
        if removes_dust(fit):
            self.draw("dust", host_dust, fit, sn)


class VolumeView(CardsView):
    name, title = "volume", "By volume"
    of_one_sn = False
    grid = '"luminosity table" minmax(460px, 1fr) / minmax(0, 1fr) minmax(0, 1fr)'

    def show(self) -> None:
        fit, band = self.selection.fit, self.selection.band
        self.arrange(self.grid if has_population(fit) else self.grid.replace("table", "luminosity"))
        self.draw("luminosity", volume.luminosity_function, fit, band)
        if has_population(fit):
            self.draw("table", volume.by_volume_table, fit, band)
