"""The warnings of reading and processing."""

_SAFER = "Widths and areas are safer from {the_fid}."
_ARBITRARY_ZERO = (
    "the {place} of the spectrum is put at 0 ppm. Differences between shifts are right; set the "
    "zero with {referencing}."
)
_AXIS = "runs from {low:.4g} to {high:.4g}"

SENTENCES = {
    "data": "{text}",
    # The axis
    "no_reference": f"The file has no shift reference, so {_ARBITRARY_ZERO}",
    "reference_unusable": f"The file has no usable shift reference, so {_ARBITRARY_ZERO}",
    "references_disagree": (
        "The file's shift references disagree: {label}, which was used, puts the {place} at "
        "{ppm:.4f} ppm, and {others}. Check a known peak, and if need be use {referencing}."
    ),
    "no_sense": (
        "The file does not tell the FID's sense of rotation. If the spectrum is mirrored, "
        "{mirrored}."
    ),
    "reversed_fid": "The file marks its FID as reversed. Check a known line's shift.",
    "no_unit": (
        f"The axis has no unit and was taken as ppm, but {_AXIS}. If it is in Hz, head its "
        "column Hz."
    ),
    "no_nucleus": (
        f"The nucleus was taken as 1H, but the axis {_AXIS} ppm. Supply it, as in nucleus='13C', "
        "with its own frequency as mhz.{no_unit:if  If the axis is in Hz, head its column Hz.}"
    ),
    "uneven_axis": (
        "The points are not evenly spaced. Check that the file is a spectrum, and not a list of "
        "peaks."
    ),
    "keyword_unused": "{keyword}={given!r} was not used, because the file states {stated!r}.",
    # The points
    "filter_estimated": (
        "The FID starts with a digital filter's delay that the file does not state. It was "
        "estimated as {delay:.2f} points and removed; the baseline may be bent."
    ),
    "filter_unknown": (
        "The file does not describe its digital filter, whose delay is still in the FID. "
        "Expect a steep first-order phase and a bent baseline."
    ),
    "imaginary_left_out": (
        "The imaginary part was left out, because its sign cannot be told from the data."
    ),
    "imaginary_computed": (
        "The stored spectrum was unphased and had no imaginary part. One was computed to phase "
        "it, which can bend the baseline. Areas are safer from the FID."
    ),
    "stored_unphased": (
        "The spectrum looks unphased, and the file has no imaginary part to phase it with. "
        "Fit narrow regions, whose phase the fit finds, or export the FID."
    ),
    "peak_table": (
        "The points are labelled as a peak table. They were read as a spectrum, since they are "
        "many and evenly spaced."
    ),
    # A damaged file
    "cut_off": (
        "{file} seems to be cut off within its last number, which is then wrong, and more may be "
        "missing. Copy or export it again."
    ),
    "point_count": "The file states {stated:,} points, but holds {found:,}.",
    "check_value": (
        "Line {line} starts with the check value {stated:.15g}, but the line before adds up to "
        "{found:.15g}. The last few points may be wrong."
    ),
    "stated_value": (
        "The file states {stated:.6g} as {label} of {symbol}, but its points give {found:.6g}. "
        "Their scale may be wrong, which shows as mirror images of the peaks. Check its FACTOR, "
        "or export it again."
    ),
    "blocks_missing": (
        "The file promises {stated:g} blocks, but ends after {found}. What was read is whole; for "
        "the rest, copy or export it again."
    ),
    "blocks_differ": (
        "The file has {blocks} {content} blocks that do not form a series, and only the first was "
        "read. Export the others one by one."
    ),
    # Stored processing
    "procs_unusable": (
        "The file procs is empty or damaged, so the FID was read without the operator's reference "
        "and processing. Check the shift of a known peak, or copy the experiment again."
    ),
    "no_acqus": "There is no acqus with this spectrum, so fitted widths include any window.",
    "window_unknown": "The stored window ({window}) is not known here, and was left out.",
    "window_unusable": "The stored window was left out. {cause}",
    "setting_left_out": "The stored processing {setting} was left out.",
    "fid_windowed": "The FID was stored with a window, which fitted widths will include.",
    "stored_window": (
        f"The stored spectrum has a window ({{window}}) that a fit cannot see through. {_SAFER}"
    ),
    "stored_prediction": (
        "The stored spectrum was made with {direction} linear prediction, which a fit does not "
        f"model. {_SAFER}"
    ),
    "stored_shifted": (
        f"The stored spectrum was made from a FID shifted by {{points:g}} points (TDoff). {_SAFER}"
    ),
    "stored_magnitude": (
        "The stored spectrum is a magnitude or power spectrum, whose lines are not absorptive. "
        f"{_SAFER}"
    ),
    # The runs of a series
    "stopped": "The experiment was stopped after {runs} of {planned} runs.",
    "last_run_stopped": "The last record was stopped after {scans} of {planned} scans.",
    "empty_runs": "The last {empty} of {planned} runs are empty, and were left out.",
    "folders_left_out": (
        "These folders are unlike the others or damaged, and were left out: {folders:shown}."
    ),
    "runs_flattened": "The {sizes} records are one series, the first count running fastest.",
    "axis_arrayed": "{parameter} is arrayed, but every run has the axis of the first.",
    "array_mismatch": (
        "The array {array:shown} does not match the {runs} runs, so they are not labelled."
    ),
    "list_unusable": "{cause} The runs were left without its values.",
    "list_short": (
        "{file} has {values} values for {runs} runs, so they were left out. If it is cut off, "
        "copy it again."
    ),
    "list_repeated": (
        "The {file} has {values} values for {runs} runs. It was repeated, as the spectrometer "
        "does. If the list is cut off, copy it again."
    ),
    "list_mismatch": "{file} does not describe the {runs} runs. If it is cut off, copy it again.",
    "delays_mismatch": (
        "The stored delays do not describe the {runs} runs, so the runs have none. If their list "
        "is cut off, copy it again."
    ),
    "delays_unreadable": "The list of delays cannot be read, so the runs have none.",
    "delays_no_unit": "{file} names no unit, and was read as seconds.",
    "delays_relative": (
        "acqu.par states only the step between delays, so they count from the first."
    ),
    "no_b_values": (
        "The runs have gradients, but the timing of the sequence {sequence:shown} is not known, "
        "so they have no b values. Give δ and Δ on the Series page, or b as x to fit_curve."
    ),
}
OF_DATA = frozenset(SENTENCES)  # the kinds that come with the data, and not from an analysis
