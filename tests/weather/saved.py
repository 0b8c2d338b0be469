"""Ways to save a comma-separated text that keep its content, and ways to damage it."""

import re


def _decimal_commas(text, separator):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", separator))


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: ("# Übersicht in €\n" + text).encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "semicolons": lambda text: _decimal_commas(text, ";").encode(),
    "tabs": lambda text: _decimal_commas(text, "\t").encode(),
    "spaces": lambda text: text.replace(",", ", ").encode(),
    "quotes": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n").encode() + b",,,\n",
    "title": lambda text: ("Export of 2024,,\n\n" + text).encode(),
}
_JUNK = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b" ",
    b"-",
    b"0",
    b"9" * 25,
    b"1e308",
    b"nan",
    b"\xff",
    b"\0",
]


def mutated(text, dice):
    data = text.encode()
    for _ in range(dice.randint(1, 3)):
        at = dice.randrange(min(len(data), dice.choice([300, 10**6])) + 1)
        junk = dice.choice([*_JUNK, data[max(at - 40, 0) : at]])
        data = data[:at] + junk + data[at + dice.choice([0, 1, 1, 4, 60, 10**6]) :]
    return data
