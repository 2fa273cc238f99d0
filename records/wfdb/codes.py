"""The codes of the MIT annotation format, after WFDB's annot(5) and ecgcodes.h."""

SKIP, AUX = 59, 63
"""A long interval and a text. The codes between them are further fields, which are not read."""
SUB = 61
LAST_LABEL_CODE = 49
LONGEST_INTERVAL = 1023
NOTE = 22
TIME_RESOLUTION = "## time resolution:"

LABELS = {
    code: label
    for code, label in enumerate(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r')
    if label != " "
}
CODES = {label: code for code, label in LABELS.items()}
