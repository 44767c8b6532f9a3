"""Plots and tables, as pure functions of a fit. `snplateau.dashboard.charts` draws them.

Colours: Blue is the hierarchical fit, orange the individual fit, purple the compared fit and green a
simulation's truth. A band's colour follows its wavelength, and bands differ by marker too.

Light curves: An SN with points in bands that the model cannot use has a second plot of those. Where a fit has
more than six bands, All bands shows only those that saw the SN. The points are as observed: free of Milky Way
dust in luminosity and absolute magnitude, dimmed by it in apparent magnitude, and never K-corrected. The
curves are K-corrected to meet them, so a curve's peak differs from the rest-frame Mp of the table. Under
`smooth` they are also dimmed by the host's dust, which the table is free of; under the paper's curve, a given
`host_ebv` is removed as the Milky Way's is. Where the redshift was fitted, it is shown with its interval and
sets the phase, but luminosity and absolute magnitude rest on a nominal distance, and the axis says so. The
shading holds 68% and 95% of 300 draws of the curve, without measurement noise. A non-detection is a triangle:
at its measured flux in luminosity, and at three times its error in magnitudes. An upper limit stands at the
limit. Residuals are from the median curve in reported errors, with a triangle at the edge past 5σ. A bar at
the top holds 68% of the dates of the middle of the fall. The dates run from just before the explosion to the
tail, or to the last detection that follows without a 60-day gap.

Magnitudes are AB. Light curves and overlays can be in Vega, by the offsets with which the reader converts
Vega magnitudes; a filter of your own has none. Bands that share a frame are drawn 1 mag apart, as the legend
says, but the tips and the CSV have them where they belong.

Times narrower is the width of the individual 68% interval over the hierarchical one. It is blank where the
prior alone holds a parameter. It can be under 1: the two fits differ in their noise model too, and a fixed
prior can be tighter than the population that the data show.

Population: An individual fit is well constrained if its upper error is under 15 d for the plateau and t_PT,
under 0.25 for a magnitude or slope, and otherwise under a sixth of its median. The population is that of a
new SN, from 1,000 SNe under each of 500 hyperparameter draws, so its last digit can differ from that of
`snplateau summary`. About 60 of the draws are drawn, with opacity by the posterior density of their centre
and spread. Under `smooth` it is the population of SNe that have a plateau, so the histogram and table leave
out those with `p_plateau` under a half. The threshold starts at the highest median in the sample, as in the
paper. A marked SN's percentile is the share of all those new SNe that lie below its median, and in brackets
below each end of its 68% interval; with no population, it is among the sample's medians. The shrinkage plot
shows at most 400 SNe, and the scatter plot has error bars up to as many.

The gallery draws an SN that has no points in the chosen band in its best observed one, and names that.

Correlations are Spearman's, over 1,000 new SNe under each of 150 draws of the population: the median, and
half the 68% interval. A cell is coloured if 95% of the draws agree in sign.

Overlays are in the rest frame. Their points are K-corrected and freed of the fitted background, and phase
counts from the median explosion date. Under `smooth` they are also freed of the median host dust, and put at
the median distance. The grey band holds 68% and 95% of 1,000 new SNe.

The first SN shown is the one whose t_PT pooling narrows most, among the half with fewer detections. An SN is
passed over if its chains disagree or it may have no plateau. Without individual fits, it has the best
measured plateau among the best observed SNe that converged and whose χ² per point is not in the worst third.

For a population parameter, the sidebar of Traces lists the three SNe whose draws correlate most with it, in
fits of up to 1,000 SNe. With no model, Traces and Joint open on the parameter whose divergent draws lie
farthest from its median, or else the one with the highest R-hat, and on the other whose spread changes most
with it: that is where a funnel shows. A parameter that is positive, and spans more than a factor of five,
starts on a log axis.
"""
