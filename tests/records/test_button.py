import pytest

from holterview.records.annotations import BUTTON_PRESS, Annotations, button_presses


@pytest.mark.parametrize(
    "text", [BUTTON_PRESS, "Patient Event", "BUTTON_PRESSED", "Marker 3", "Patient marker: dizzy"]
)
def test_a_press_is_found_as_a_label_and_as_a_wfdb_comment(text):
    marks = Annotations.of([1, 2, 3], ["N", text, '"'], ["", "", text])
    assert button_presses(marks).tolist() == [2, 3]


def test_other_annotations_are_no_presses():
    texts = ["N", "Sleep stage R", "Recording starts", "Respiratory event", "Button cell low", '"']
    assert not len(button_presses(Annotations.of(range(len(texts)), texts)))
    assert not len(button_presses(Annotations.of([], [])))
