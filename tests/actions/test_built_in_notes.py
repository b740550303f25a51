import pytest

from ecgreview.actions.classifier.models import find_model


@pytest.mark.parametrize("name", ["ensemble-public", "shock-public"])
def test_a_public_model_lists_as_many_samples_as_its_note_says(name):
    model = find_model(name)
    assert model.notes[0].startswith(f"Trained on {len(model.trained_on)} samples")
