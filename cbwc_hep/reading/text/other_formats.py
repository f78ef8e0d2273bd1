"""Telling what a text is that we do not read, so that it is not taken for a list of files."""

import re

READ_FORMATS = "OSCAR2013, OSCAR1997A, UrQMD's files 13 and 14, ampt.dat, and HepMC 2 and 3"
_NUMBER = r"[ \t]*+[-+.\dE]++"
# A pattern at the start of each format's text.
_SIGNS = {
    "OSC1999A text": r"#\s*OSC(AR)?1999A",
    "JETSCAPE's text": r"#\s*JETSCAPE|#\s*Event\s+\d+\s+weight|0\s+Event",
    "a Les Houches event file": r"(<\?xml[^>]*>\s*)?<LesHouchesEvents",
    "Thermal-FIST's text": r"(#\s*)?Event\s+\d+\s*\n(\s*Weight.*\n)?.*pdgid",
    "JAM's text": rf"#.*\n#({_NUMBER}){{4,}} *\n({_NUMBER}){{8,}}",
    "PHSD's text": rf"({_NUMBER}){{5}} *\n({_NUMBER}){{4,7}} *\n({_NUMBER}){{6,}}",
}
_ROW_OF_NUMBERS = re.compile(r"\s*[-+]?[.\d][-+.\deEdD]*([\s,;]+[-+]?[.\d][-+.\deEdD]*)+[\s,;]*")


def seems_to_be(start: str) -> str | None:
    """What a text that begins so seems to be, or None if it could be a list of files."""
    start = start.lstrip()
    for name, sign in _SIGNS.items():
        if re.match(sign, start, re.IGNORECASE):
            return name
    if any(_ROW_OF_NUMBERS.fullmatch(line[:300]) for line in start.split("\n")[:30]):
        return "a table of numbers"
    return None
