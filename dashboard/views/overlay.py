"""Several supernovae together, in magnitude and in colour."""

from urllib.parse import quote, unquote

from snplateau.dashboard.plots.fits import band_names, labels
from snplateau.dashboard.plots.overlay import MOST_OVERLAID, colour_curves, default_colour, overlay
from snplateau.dashboard.plots.scene import SYSTEMS
from snplateau.dashboard.selection import best_observed
from snplateau.dashboard.views.base import CardsView
from snplateau.data.wording import listing


class OverlayView(CardsView):
    """The chosen SN, and others that are kept beside it. At first those are well observed ones."""

    name, title = "overlay", "Overlay"
    grid = '"overlay" minmax(360px, 3fr) "colours" minmax(250px, 2fr) / 100%'

    def show(self) -> None:
        controls, fit, sn, band = self.controls, self.selection.fit, self.selection.sn, self.selection.band
        asked = self.location.text("sne")
        kept = best_observed(fit)[:3] if not asked else list(map(unquote, filter(None, asked.split(","))))
        if unknown := [name for name in kept if name not in labels(fit, "sn")]:
            self.selection.notices.append(f"The fit has no supernova {listing(unknown)}.")
        kept = [name for name in dict.fromkeys(kept) if name in labels(fit, "sn")]
        if len(kept) >= MOST_OVERLAID:
            kept, left_out = kept[: MOST_OVERLAID - 1], listing(kept[MOST_OVERLAID - 1 :])
            self.selection.notices.append(
                f"The overlay is full, so {left_out} was not kept: remove one first."
            )
        first = self.selection.listed().index[: MOST_OVERLAID - 1]
        additions = {"Keep this one": _query([*kept, sn]), "The table's first five": _query(list(first))}
        controls.links("Beside the chosen supernova", additions | {"None": _query([])})
        controls.links(
            "Kept: click to remove", {f"{n} ×": _query([m for m in kept if m != n]) for n in kept}, "kept"
        )
        shown = tuple(dict.fromkeys([*kept, sn]))
        short, magsys = band_names(fit), controls.buttons("magsys", "Magnitudes", SYSTEMS)
        self.arrange(self.grid if len(short) > 1 else '"overlay" minmax(360px, 1fr) / 100%')
        self.draw("overlay", overlay, fit, shown, band, magsys=magsys)
        if len(short) > 1:
            usual = default_colour(fit, band)
            with controls.group("colour"):
                blue = controls.menu("blue", "Colour", short, usual[0])
                red = controls.menu("red", "minus", {b: s for b, s in short.items() if b != blue}, usual[1])
            self.draw("colours", colour_curves, fit, shown, (blue, red), magsys=magsys)


def _query(names: list[str]) -> dict[str, str]:
    """A comma alone stands for none, since an empty choice would restore the default."""
    return {"sne": ",".join(quote(name, safe=" ") for name in names) or ","}
