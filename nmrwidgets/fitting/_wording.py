"""The words of every warning, by its kind. `Doubt` fills them in."""

# What has another name in the workbench than in Python.
CONTROLS = {
    "mixed_signs": ("mixed_signs=True", "Mixed signs, under Options,"),
    "advice": ("result.advice()", "Advice"),
    "plot": ("plot()", "the residuals"),
    "param": ("Param", "bound or fixed value"),
}
REMEDIES = {
    "phase": "fitting the phase",
    "baseline": "a baseline",
    "apodization": "switching apodization on",
    "auto": "the 'auto' lineshape (which tries roofing and J evolution too)",
    "advice": "{advice}",
}
SENTENCES = {
    "not_converged": (
        "The fit did not converge, so its values and errors are not final. Try starting nearer to"
        " the lines, fewer components, or fixing what is known."
    ),
    "misfit": (
        "The residual is {ratio:,.1f} times the noise, which leaves the area of {components:and} "
        "uncertain by up to {share:.1%}. Try {remedies:or}."
    ),
    "left_over": (
        "The residual has a peak at {ppm:.3f} ppm, {height:.0f} times the noise, so a signal may "
        "be missing or misplaced. Try {advice}."
    ),
    "unsettled": (
        "The lines of {components:and} are faint and overlap others, and the residual is a little "
        "above the noise, so another reading may be right. Try fixing what is known."
    ),
    "ambiguous": (
        "The lines of {components:and} overlap others, and the misfit is not that of a lineshape, "
        "so they may have been shared out wrongly. Try giving their couplings, or {advice}."
    ),
    "covered": (
        "There is signal at {components:and}, but other components or the misfit of their shape "
        "account for it, so only its area was fitted. Try the 'auto' lineshape, giving its "
        "couplings and width, or {advice}."
    ),
    "collapsed": (
        "A coupling of {components:and} has shrunk to a fraction of the line width, so the data "
        "shows no such splitting. Try a simpler pattern, or a starting value for it."
    ),
    "astray": (
        "A coupling of {components:and} is unusually large, and may span two signals. Try giving "
        "its couplings, or {advice}."
    ),
    "no_shape": (
        "The data asks for no shape, so the 'learned' lines are plain Lorentzians. Try 'lorentz', "
        "which is quicker."
    ),
    "outside": (
        "Every line of {components:and} lies outside the region, so its values stay as given, "
        "without errors. Try widening the region, or moving or removing it."
    ),
    "spin_outside": (
        "A spin outside the region keeps the shift that it was given, without an error: "
        "{quantities:keys}. Try adding a region around it, or fixing its shift."
    ),
    "absent": (
        "There is no signal above the noise and the misfit left for {components:and}: the area is"
        " near zero, and position, couplings and width stay as given, without errors. Try "
        "{bounded:if phasing the data upright, or }moving or removing it."
    ),
    "held": (
        "The misfit of a stronger line would draw {components:and} off its own signal, so only "
        "its area was fitted. Try the 'auto' lineshape, or a region of its own."
    ),
    "ended_outside": (
        "Every line of {components:and} ended outside the region, so only its tail was fitted. "
        "Try widening the region or moving the component."
    ),
    "far": (
        "The signal found for {components:and} is more than {widths} widths from its start, and "
        "may be another one. Try a narrower region, or bounds on its shift."
    ),
    "sign": (
        "The data asks for the other sign than was given for the {quantities:keys}. Only relative"
        " signs show in a spectrum. Try a bound at zero to keep a sign."
    ),
    "at_bound": (
        "The {quantities:keys} ended at a bound, so the data asks for something else and the "
        "error is only a guide. Try a wider bound or a better start, or fix the value."
    ),
    "unsplit": (
        "The {quantities:keys} ended at its bound of zero: the data shows no such splitting. Try "
        "a simpler pattern, or a starting value for it."
    ),
    "cancelling": (
        "The area of {components:and} ended at its bound of zero, since overlapping components "
        "may not cancel. Try removing it, or {mixed_signs} if it is inverted."
    ),
    "own_width": (
        "Under a learned or reference shape, the {param} on the fwhm of {components:and} holds "
        "the width that the line adds to the shape, fwhm_own. Try leaving it free."
    ),
    "narrow": (
        "The lines of {components:and} are narrower than the spacing of the points, where a bare "
        "lineshape gives a biased area. Try starting from the FID, with apodization on."
    ),
    "echo_or_slope": (
        "Across one multiplet, J evolution and a linear phase look alike, and the area may be off"
        " by more than its error. Try switching one of them off."
    ),
    "indistinct": (
        "The data cannot tell the areas of {components:and}{alone:if  and what lies under it} "
        "apart: they trade against each other. Try tying their widths, fixing a position, or "
        "using fewer components."
    ),
    "faint": (
        "The area of {components:and} is within two errors of zero. Try fixing its width, or "
        "removing the component."
    ),
    "undetermined": (
        "No error can be given for the {quantities:keys}, which the data does not determine. Try "
        "fixing or tying such a value, or a simpler model."
    ),
    "kept_shape": (
        "The width and couplings of {components:and} are those of the last run that showed them "
        "clearly, as the signal is faint here. Try sharing them between all runs."
    ),
    "passing": (
        "{components:and} pass each other in this run, so only the sum of their areas is known, "
        "and they have no errors. Try leaving the run out."
    ),
    "shared_not_converged": (
        "The shared values did not converge, so values and errors are not final. Try sharing "
        "fewer: they may differ between the runs."
    ),
    "area_changed": (
        "The multiplets hold {share:.0%} of the area that the lines had, so it depends on the "
        "lineshape or the baseline. Try a region with more baseline on each side."
    ),
    "line_limit": (
        "The search between {low:.4g} and {high:.4g} ppm stopped at its limit of lines, so some "
        "may be missing. Try a narrower region."
    ),
    "skewed": (
        "The lines are not symmetric, so the lineshape that was asked for was given a skew. Try "
        "leaving the lineshape open, or a refit with skew off."
    ),
    "no_lines": "No line stands above the noise here. Try another region.",
    "whole_library": (
        "The whole library was offered, so expect false positives: absent compounds take up the "
        "signals of unknown ones. List the compounds that the sample may hold."
    ),
    "compound_unseen": (
        "No signal of {components:plain} lies in the fitted part of the spectrum, so there is no "
        "concentration. Exclude less, or give more of the spectrum."
    ),
    "weak_evidence": ("The evidence is weak for {components:plain}. Check the clusters by eye."),
    "cluster_at_bound": (
        "A cluster of {components:plain} stopped at the bound of its shift. Move it, or widen its"
        " bounds with Library.with_shifts."
    ),
    "capped": "{components:plain} stopped at max_concentration, and may be higher.",
    "unexplained": (
        "{share:.0%} of the signal is unexplained. Compounds may be missing from the list, or lie"
        " outside their bounds, as at another pH or in another solvent."
    ),
    "no_titration": (
        "At pH {ph:g} shifts may lie far from those listed, and no titration is known for "
        "{components:plain}. Set starting shifts with Library.with_shifts."
    ),
    "unphased": "Lines are about {degrees:.0f}° out of phase. Phase the spectrum first.",
    "standard_uncertain": (
        "The area of the {components:plain} peak is uncertain by {error:.0%}, and so are all "
        "concentrations. Their ratios are not affected."
    ),
    "area_without_error": (
        "The area of {components:quoted} is fixed or not determined, so what rests on it has no "
        "error."
    ),
    "standard_faint": (
        "The standard's area is only {area:.3g} ± {error:.2g} per nucleus, so neither the results"
        " nor their errors can be trusted. Check its position."
    ),
    "opposite_sign": (
        "The areas of {components:quoted} and the standard differ in sign. Check the phase."
    ),
    "purity_above_one": (
        "The purity of {components:quoted} is {purity:.4g}, above 1 by more than its error. Check"
        " the masses, the counts of nuclei, the standard's relaxation, and for other signals "
        "under its own."
    ),
    "disagreement": (
        "The signals of {components:quoted} disagree: per nucleus, {high:shown} is {percent:.1f} % "
        "above {low:shown}, which the errors do not include. Check the counts of nuclei, or leave "
        "out a signal that is overlapped or exchanges."
    ),
    "enhanced": (
        "The pulse program {program:shown} enhances each signal by its own factor, so the areas "
        "are not quantitative. Use inverse-gated decoupling, such as zgig."
    ),
    "no_t1": ("T1 is not known for {components:quoted}, so their recovery was not checked."),
    "no_repetition_time": (
        "The repetition time is not recorded, so the recovery between scans was not checked. Give"
        " repetition_time: the relaxation delay plus the acquisition time."
    ),
    "short_repetition": (
        "The repetition time of {time:.3g} s is too short for quantitative areas after "
        "a{assumed:if n assumed} {angle:.3g}° pulse. Signal lost: {losses:losses}. The results "
        "are not corrected for it; repeat with at least {needed:.3g} s.{single:if  A single scan "
        "without dummy scans is not affected.}"
    ),
    "scaling": (
        "The spectra differ in {setting}, from {least:g} to {most:g}, which scales their areas. "
        "Unless they were divided by it, use ratios to a standard: quantify's mole_ratio."
    ),
    "runs_left_out": "Runs that failed or did not converge were left out: {runs:quoted}.",
    "traded": (
        "The {quantity} of {components:and} trades against its width or its shifts, which one "
        "spectrum cannot tell apart here. Fix those, or share them over a series."
    ),
    "curve_few": (
        "There are too few points for a curve through {components:quoted}, which has no values."
    ),
    "curve_dropped": (
        "Points of {components:quoted} that have no value or no error were left out."
    ),
    "curve_unweighted": (
        "The points of {components:quoted} have no errors, so they were weighted equally."
    ),
    "curve_exact": (
        "The curve of {components:quoted} has as many parameters as points, so nothing tests it. "
        "Add points."
    ),
    "curve_flat": (
        "The points of {components:quoted} do not change by more than their errors, so no rate is"
        " determined."
    ),
    "curve_slow": (
        "The points of {components:quoted} do not level off, so no rate is determined. Measure "
        "for longer."
    ),
    "curve_fast": (
        "The change in {components:quoted} is over by the second point, so no rate is determined."
        " Add earlier points."
    ),
    "curve_loose": (
        "The rate of {components:quoted} is uncertain by over 30 %, so its error is only a guide."
    ),
    "curve_scatter": (
        "The points of {components:quoted} lie further from the curve than their errors allow, "
        "and the errors were widened to match. Look at {plot} for a trend or an outlier."
    ),
    "curve_trend": (
        "The curve does not describe the points of {components:quoted}: they stray from it "
        "smoothly, so its values are only averages. Try another curve, such as two exponentials."
    ),
    "curve_unsaturated": (
        "The titration of {components:quoted} never nears saturation, so Kd trades against the "
        "bound value. Add more guest, or fix the bound value."
    ),
    "curve_bounded": (
        "A value of the curve of {components:quoted} has run to a bound, and has no error. The "
        "points may not determine it."
    ),
    "curve_undetermined": (
        "The points of {components:quoted} do not determine every value of the curve. Fix one, or "
        "choose a simpler curve."
    ),
    "curve_unfinished": (
        "The curve of {components:quoted} did not converge. Give other starting values, or choose a"
        " simpler curve."
    ),
    "curve_celsius": "The temperatures were taken as kelvin. If they are in °C, add 273.15.",
    "curve_samples": (
        "The session has series of several samples, and the latest, {sample!r}, was taken. Pick "
        "another with .where(dataset.sample == name, drop=True)."
    ),
    "curve_level": (
        "The slope of {components:quoted} is within three errors of zero, so the line cannot "
        "calibrate."
    ),
    "curve_uninverted": (
        "The signal of {components:quoted} starts far from inverted. Check the 180° pulse, and "
        "that the areas keep their signs."
    ),
    "other_window": (
        "The noise does not have the window that the history records, so widths and errors may be "
        "wrong. xr.concat gives every run the first one's history: use nw.stack."
    ),
    "data": "{text}",
}
