"""The names and codes by which tables know the species of whales."""

import re
from collections.abc import Iterable

from whalemse._files.cells import is_missing
from whalemse._files.headers import terms, tokens

_ENGLISH = """blue fin finback sei minke humpback sperm cachalot bowhead gray grey beluga narwhal bryde brydes
    right pilot killer orca bottlenose beaked baird bairds omura porpoise porpoises dolphin dolphins"""
# Of the IWC's tables of catches and of abundance, and of the FAO.
_CODES = """tblue pblue ablu pblu blu spm spr hbk bryd brd cmi ami mi bhd bow ri narht nprht srht bot ki pi bbk
    blw fiw siw miw bfw huw spw brw bmy grw kiw piw"""
_LATIN = """physalus borealis acutorostrata bonaerensis musculus edeni brydei megaptera novaeangliae physeter
    macrocephalus balaena mysticetus eubalaena eschrichtius robustus monodon monoceros delphinapterus leucas orcinus
    globicephala hyperoodon berardius"""
_OTHER_LANGUAGES = """langreydur langreyður sandreydur sandreyður steypireydur steypireyður hrefna hnufubakur kaskelot
    knøl vinvis potvis bultrug cachalote jorobada yubarta azul nagasu iwashi nitari makko zato"""
_NAMES = terms(f"{_ENGLISH} {_CODES} {_LATIN} {_OTHER_LANGUAGES}")
# Such as finhval, Buckelwal and finwhales.
_COMPOUND = re.compile(rf"\w{{3,}}(hval|hvaler|hvalur|wal|wale|kujira)|({'|'.join(_ENGLISH.split())})(s|w|whales?)")
_ALL = re.compile(r"\b(all|several|mixed|combined|both) (\w+ )?(species|spp)\b|\bspecies combined")
# Observers' codes, which alone are as likely to be areas.
SHORT_CODES = terms("ba bb be bm bp mn pm bw fw hw mw")


def species_in(text: str) -> list[str]:
    """The words of a title or a cell that name a species."""
    return [word for word in tokens(text) if word in _NAMES or _COMPOUND.fullmatch(word)]


def are_different_species(texts: Iterable[str]) -> bool:
    """Whether each text is the name of a species, and not all of the same one."""
    species = [species_in(text) if len(text.split()) <= 4 else [] for text in set(texts) if not is_missing(text)]
    return all(species) and len({words[-1] for words in species}) > 1


def names_several_species(text: str) -> bool:
    """Such as "All species" or "Fin + sei"."""
    parts = [part for part in re.split(r"(?i)[+&,/]|\band\b", text) if species_in(part)]
    return len({species_in(part)[-1] for part in parts}) > 1 or bool(_ALL.search(" ".join(tokens(text))))
