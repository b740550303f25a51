"""Editing one or many recordings or samples. Only the fields that are changed are passed on."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from ecgreview.errors import EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.importers.tables import cells
from ecgreview.study.curating import Edits, lead_choices, lead_names, recording_info
from ecgreview.study.records import RecordingInfo, Sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import age_text, count

SEVERAL = "Several: left as they are"
_MIXED = object()


def _shared(values: Sequence[Any]) -> Any:
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else _MIXED


def _seconds(text: str) -> float:
    if (value := cells.seconds(text)) is None:
        raise cells.BadCell("is no time. Write seconds, or hours:minutes:seconds")
    return value


class EditDialog(FormDialog):
    def __init__(
        self,
        parent: QWidget,
        state: StudyState,
        samples: Sequence[Sample],
        save: Callable[[Edits], object],
        recordings: Sequence[RecordingInfo] = (),
    ) -> None:
        """With `recordings`, it is they that are edited, and `samples` are theirs."""
        if recordings:
            what = recordings[0].name if len(recordings) == 1 else count(len(recordings), "recording")
            intro = (
                f"What you change here also changes in {count(len(samples), 'sample')}." if samples else ""
            )
        else:
            what, intro = samples[0].id if len(samples) == 1 else count(len(samples), "sample"), ""
        super().__init__(parent, f"Edit {what if len(what) < 50 else what[:48] + '…'}", "Save", intro)
        self._save, self._settings = save, state.settings
        self.texts: dict[str, QLineEdit] = {}
        self.choices: dict[str, QComboBox] = {}
        self._readers: list[Callable[[], dict[str, Any]]] = []
        items: Sequence[Any] = recordings or samples
        self._text("patient", "&Patient", [x.patient for x in items], str, str, "A code, not a name")
        ages = [x.age_years for x in items]
        self._text("age_years", "&Age", ages, age_text, cells.age, "Such as 54, 6 months or 10 days")
        self._choice("sex", "Se&x", [x.sex for x in items], {"": "Not known", "F": "Female", "M": "Male"})
        self._text("site", "S&ite", [x.site for x in items], str, str, "Where it was recorded")
        self._lead({(r.id, r.lead) for r in recordings} or {(s.recording, s.lead) for s in samples}, state)
        if samples:
            self._source(samples)
        if len(samples) == 1 and not recordings:
            hint = "Seconds, or hours:minutes:seconds"
            for name, title in (("start_s", "S&tart (s)"), ("end_s", "&End (s)")):
                self._text(name, title, [getattr(samples[0], name)], lambda s: f"{s:.10g}", _seconds, hint)

    def _lead(self, leads: set[tuple[str, int]], state: StudyState) -> None:
        infos = {key: recording_info(state, key) for key, _ in leads}
        offered = [lead_choices(info) for info in infos.values()]
        common = {name: name for name in offered[0] if all(name in names for names in offered)}
        self._choice("lead", "&Lead", [lead_names(infos[key])[lead] for key, lead in leads], common)

    def _source(self, samples: Sequence[Sample]) -> None:
        rhythms = {code: f"{code}: {name}" for code, name in self._settings.rhythm_names.items()}
        self._choice(
            "diagnosis", "Source &diagnosis", [s.diagnosis for s in samples], {"": "None", **rhythms}
        )
        shocks = {None: "Not stated", True: "Shock", False: "No shock"}
        self._choice("shock", "Source s&hock", [s.shock for s in samples], shocks)
        self.choices["diagnosis"].activated.connect(lambda: self._preset_shock(shocks))

    def _preset_shock(self, shocks: dict[bool | None, str]) -> None:
        code = self.choices["diagnosis"].currentData()
        if code is _MIXED:
            self.choices["shock"].setCurrentText(SEVERAL)
        else:
            self.choices["shock"].setCurrentText(shocks[self._settings.preset(code)])

    def _text(
        self,
        name: str,
        title: str,
        values: Sequence[Any],
        show: Callable[[Any], str],
        parse: Callable[[str], Any],
        hint: str,
    ) -> None:
        value = _shared(values)
        first = "" if value is _MIXED else show(value)
        field = self.texts[name] = QLineEdit(first, placeholderText=SEVERAL if value is _MIXED else hint)
        field.setToolTip(hint)
        self.form.addRow(title, field)

        def read() -> dict[str, Any]:
            text = field.text().strip()
            try:
                return {} if text == first else {name: parse(text)}
            except cells.BadCell as error:
                field.setFocus()
                raise EcgReviewError(f"{title.replace('&', '')}: “{text[:40]}” {error}.") from None

        self._readers.append(read)

    def _choice(self, name: str, title: str, values: Sequence[Any], choices: dict[Any, str]) -> None:
        value = _shared(values)
        if value not in choices:
            choices = {value: SEVERAL if value is _MIXED else str(value), **choices}
        field = self.choices[name] = QComboBox()
        for choice, text in choices.items():
            field.addItem(text, choice)
        order = list(choices)
        field.setCurrentIndex(order.index(value))
        self.form.addRow(title, field)
        self._readers.append(lambda: {} if (now := order[field.currentIndex()]) == value else {name: now})

    def submit(self) -> None:
        if edits := {name: value for read in self._readers for name, value in read().items()}:
            self._save(edits)
