"""One supernova's spectrum, and its luminosity."""

from snplateau.dashboard.plots.spectrum import PHASES, bolometric_curves, spectrum
from snplateau.dashboard.views import needs
from snplateau.dashboard.views.base import CardsView


class SpectrumView(CardsView):
    name, title = "spectrum", "Spectrum"
    about = (
        "The light at every wavelength, as the bands and the population give it, and its sum through time."
    )
    needs = (needs.supernovae, needs.spectrum)
    of_one_band = False
    grid = '"spectrum bolometric" minmax(560px, 1fr) / minmax(0, 5fr) minmax(0, 4fr)'

    def show(self) -> None:
        phase = self.controls.slider("phase", "Days since explosion", (*PHASES, 1), 50)
        self.draw_sn("spectrum", spectrum, phase)
        self.draw_sn("bolometric", bolometric_curves)
