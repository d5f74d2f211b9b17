"""What the report of any study says."""

from ..core.document import Document
from ..reports import wording
from .study import Study


def study_document(study: Study, own: Document) -> Document:
    """The part that a kind of study has stated, with what all share."""
    shared = Document(
        title=study.case,
        about=study.about,
        problem="The study was interrupted, so some of it is missing." * study.interrupted,
        assumed=wording.assumed_units(study.assumed_units),
        warnings=list(map(wording.sentence, study.warnings)),
        not_proven=[wording.REAL_WORLD],
        seed=study.seed,
    )
    return own.then(shared)
