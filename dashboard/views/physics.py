"""The explosions behind the light curves, their hosts' dust, and the population by volume."""

from snplateau.dashboard.plots import explosions, volume
from snplateau.dashboard.plots.host_dust import host_dust
from snplateau.dashboard.views.base import CardsView
from snplateau.model.results.physics_summary import removes_dust
from snplateau.model.results.population import has_population


class PhysicsView(CardsView):
    name, title = "physics", "Physics"
    drawn_ahead = False
    grid = """
        "nickel relation" minmax(420px, 1fr)
        "family dust" minmax(420px, 1fr)
        "luminosity table" minmax(460px, 1fr) / minmax(0, 4fr) minmax(0, 5fr)
    """

    def show(self) -> None:
        fit, sn, band = self.selection.fit, self.selection.sn, self.selection.band
        grid = self.grid if removes_dust(fit) else self.grid.replace("dust", "family")
        self.arrange(grid if has_population(fit) else grid.replace("table", "luminosity"))
        self.draw("nickel", explosions.nickel, fit, sn)
        self.draw("relation", explosions.nickel_m50, fit, band, sn=sn)
        self.draw("family", explosions.energy_and_mass, fit, sn)
        if removes_dust(fit):
            self.draw("dust", host_dust, fit, sn)
        self.draw("luminosity", volume.luminosity_function, fit, band)
        if has_population(fit):
            self.draw("table", volume.by_volume_table, fit, band)
