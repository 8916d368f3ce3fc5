"""The words that usually appear in the headings of forms and spreadsheets."""

import re

DATE_OR_TIME = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d:\d\d")
GIVEN_NAME = re.compile(r"(first|given|fore) ?name|vorname|prénom|^name$")
FAMILY_NAME = re.compile(r"(last|family|sur) ?name|nachname|^nom$")


def _set(words: str) -> frozenset[str]:
    return frozenset(word.strip() for word in words.split(","))


NAME = _set("name, names, nom, nombre, nome, naam, namn, navn, имя, 姓名, 名前")
PERSON = _set("player, entrant, team, nickname, username, participant, contestant")
ALIAS = _set("alias, nickname, pseudonym, pseudo, handle, username, spitzname, apodo")
PUBLIC = _set("display, displayed, public, published, shown, leaderboard, scoreboard, screen")
PRIVATE = _set("not, never, won, real, legal, private, confidential")  # "won't" gives "won".
ALLOCATION = _set("allocation, allocate, troops, soldiers, deployment, distribution")
MAIL = _set("mail, email, address, courriel, correo")
TIME = _set("time, timestamp, date, round, step, turn, period, day, t, zeitstempel, horodateur")
ROUND = _set("round, step, turn, period")
LOCATION = _set("location, place, position, spot, site, cell, node, loc, where, hideout")
BOOKKEEPING = _set("#, id, no, nr, row, rank, round, index, total, sum, time, timestamp,")
FORM_FIELDS = _set(
    "respondent id, collector id, response id, status, response type, progress, finished,"
    "duration (in seconds), location latitude, location longitude, locationlatitude,"
    "locationlongitude, score, total score, total points, start date, end date, start time,"
    "completion time, last modified time, q_recaptchascore"
)
HEADING = (
    NAME
    | PERSON
    | ALIAS
    | _set(
        "timestamp, zeitstempel, horodateur, marca temporal, date, time, id, respondent id, email,"
        "e-mail, email address, who, entry, student, players, your name, full name, team name,"
        "player name, first name, spieler, joueur, jugador, castle, battlefield, allocation, round"
    )
)
PERSONAL = _set(
    "why, comment, comments, note, notes, feedback, reason, strategy, explain, age, phone, grade"
)
NUMBERS = _set(
    "none, zero, one, two, three, four, five, six, seven, eight, nine, ten, eleven, twelve,"
    "thirteen, fourteen, fifteen, sixteen, seventeen, eighteen, nineteen, twenty, thirty, forty,"
    "fifty, hundred"
)
WORTH = _set("value, values, worth, points, point, pts, pt, weight, weights")
OF_WORTH = _set("victory, vp, available, each, prize, score, field, castles, battlefields")
FILLER = _set("grand, column, troops, castle, battlefield, per, of, all, standard, st")
TOTAL = _set(
    "total, totals, sum, sums, subtotal, summe, gesamt, somme, suma, totale, totaal, итого, 合計"
)
AVERAGE = _set("average, averages, avg, mean, median, mittelwert, moyenne, promedio")


def plain(title: str) -> str:
    """Return a heading in lower case, without its final punctuation."""
    return title.lower().rstrip(".:?* ")


def words_in(title: str) -> set[str]:
    """Return the words of a heading in lower case, without digits or punctuation."""
    return set(re.findall(r"[^\W\d_]+", title.lower()))


def pattern(title: str) -> str:
    """Replace the numbers in a heading with "#", so that "Castle 2" becomes "castle #"."""
    return re.sub(r"\d+", "#", title.lower())
