"""What people call the columns in their own tables, in English, French and Spanish."""

import re
from functools import lru_cache

from analysis.files.tables import unaccented

Words = frozenset[str]

_UNITS = {
    "%": "% percent percentage pct perc pourcentage pourcent porcentaje",
    "h": "h hr hrs hour hours heure heures hora horas",
    "min": "min mins mn minute minutes minuto minutos",
    "kg": "kg kgs kilo kilos kilogram kilograms kilogrammes kilogramos",
    "lb": "lb lbs pound pounds livres libras",
    "cm": "cm centimetres centimeters centimetros",
    "in": "in inch inches pouces pulgadas",
    "m": "m metres meters metros",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_FILLERS = frozenset(re.findall(r"\w+", "the of at on per your de du des le la au en del el por al"))

_SIT = "sit, sitting, seated, sat, assis, assise, position assise, sentado, sentada"
_STAND = "stand, standing, stood, debout, position debout, de pie, parado"
_WALK = "walk, walking, walked, marche, marcher, caminar, caminando, andando"
_PERSON = "participant, subject, subj, patient, pt, ppt, study, sujet, sujeto, paciente, participante"
_NUMBER = "id, code, no, nr, n, num, number, numero, codigo, identifiant"
_SIDES = {"left": "left, gauche, izquierdo, izquierda", "right": "right, droit, droite, derecho, derecha"}
_DEVICES = {
    "logger": "logger, logger serial, logger id, recorder, enregistreur, registrador",
    "insole": "insole, insole serial, insole id, semelle, plantilla",
}


def _each_with(firsts: str, seconds: str) -> str:
    return ", ".join(f"{first} {second}" for first in firsts.split(",") for second in seconds.split(","))


def _timed(postures: str) -> str:
    return f"{postures}, {_each_with(postures, 'time, duration, total, temps, duree, tiempo')}"


# By answer. Accents, punctuation, units, small words and the order of words make no difference.
# A ? marks a name that could mean much else: it counts only beside another column of the same form.
_SYNONYMS = {
    "participant": f"{_PERSON.replace(' study,', '')}, {_each_with(_PERSON, _NUMBER)}, pid, identifiant, "
    "identifier, identificador, codigo",
    "site": "site name, study site, centre, center, study centre, clinic, hospital, dag, centro, sitio, "
    "sede, hopital, etablissement",
    "consent_date": "consent, consent date, consented, date consented, consent signed, icf date, "
    "informed consent date, consentement, date consentement, consentimiento, fecha consentimiento",
    "enrolment_date": "enrolment, enrollment, enrolled, date enrolled, enrolment date, enrollment date, "
    "enrol date, enroll date, inclusion, inclusion date, date inscription, fecha inclusion, "
    "fecha inscripcion",
    "group": "arm, study arm, study group, cohort, allocation, groupe, bras, grupo",
    "language": "lang, preferred language, langue, idioma, lengua",
    "serial": "serial no, serial nr, serial num, sn, s/n, device id, device serial, asset tag, serie, "
    "numero serie, no serie, n serie",
    "kind": "device, device type, device kind, item, equipment, category, appareil, type appareil, tipo",
    "size": "insole size, shoe size, pointure, taille, talla",
    "foot": "side, l/r, left/right, pied, cote, pie, lado",
    "condition": "status, state, etat, estado",
    # Not "No." alone, which mostly counts the rows, and would give people each other's recordings.
    "number": "file number, " + _each_with("logger, enregistreur, registrador", "no, nr, n, numero"),
    "from_date": "start, start date, date from, first day, issued, date issued, handed out, date out, debut, "
    "date debut, desde, inicio, fecha inicio",
    "until_date": "to, end, end date, date to, last day, returned, date returned, return date, fin, "
    "date fin, retour, date retour, hasta, fecha fin",
    "visit": "visit name, timepoint, time point, visite, visita",
    **{
        f"{side}_{device}": _each_with(_SIDES[side], _DEVICES[device])
        for side in _SIDES
        for device in _DEVICES
    },
    "date": "day, visit date, survey date, date completed, completed, completion date, date answered, "
    "assessment date, diary date, work date, timestamp, jour, date visite, fecha, dia, fecha visita",
    "profile.age": "age, age years, age yrs, age y, age ans, edad, edad anos",
    "profile.weight": "weight, wt, body weight, body mass, mass, poids, peso",
    "profile.height": "height, ht, body height, stature, taille, altura, estatura, talla",
    "profile.gender": "sex, m/f, sexe, genre, sexo, genero",
    "profile.dominant_foot": "dominant foot, dominant leg, kicking foot, pied dominant, pie dominante",
    "profile.shoe_size": "shoe, pointure, talla calzado, numero calzado",
    "profile.occupation": "job, job type, profession, metier, emploi, ocupacion, profesion",
    "profile.floor": "flooring, floor type, floor surface, sol, suelo",
    "diary.shift_start": "shift start, shift start time, clock in, time in, ?start, ?start time, ?from, "
    "debut quart, debut poste, ?debut, inicio turno, ?inicio, ?entrada",
    "diary.shift_end": "shift end, shift end time, clock out, time out, ?end, ?end time, ?finish, ?to, "
    "fin quart, fin poste, ?fin, fin turno, ?salida",
    "diary.breaks": _timed("break, breaks, pause, pauses, descanso, descansos, pausas"),
    "diary.sit": _timed(_SIT),
    "diary.stand": _timed(_STAND),
    "diary.walk": _timed(_WALK),
    "diary.worst_pain": "worst pain, worst foot pain, max pain, ?pain, ?foot pain, ?pain score, ?pain 0 10, "
    "pire douleur, douleur max, ?douleur, peor dolor, dolor maximo, ?dolor",
    "ospaq.work_hours": "hours worked, work hours, weekly hours, hours week, hours worked week, ?hours, "
    "?hrs, heures travaillees, heures semaine, ?heures, horas trabajadas, horas semana, ?horas",
    "ospaq.work_days": "days worked, work days, workdays, days week, days worked week, ?days, "
    "jours travailles, jours semaine, ?jours, dias trabajados, dias semana, ?dias",
    "ospaq.sit_percent": _timed(_SIT),
    "ospaq.stand_percent": _timed(_STAND),
    "ospaq.walk_percent": _timed(_WALK),
    "ospaq.heavy_percent": "heavy, heavy work, heavy labour, heavy labor, lourd, travail lourd, "
    "travaux lourds, travail physique, pesado, trabajo pesado",
    "eq5d.eq5d_mo": "?mobility, ?mobilite, ?movilidad, eq5d mobility",
    "eq5d.eq5d_sc": "?self care, ?autonomie, ?autocuidado, eq5d self care",
    "eq5d.eq5d_ua": "usual activities, activites courantes, actividades cotidianas, eq5d usual activities",
    "eq5d.eq5d_pd": "pain discomfort, douleurs gene, dolor malestar, eq5d pain discomfort",
    "eq5d.eq5d_ad": "anxiety depression, anxiete depression, ansiedad depresion, eq5d anxiety depression",
    "eq5d.eq5d_vas": "eq vas, ?vas, ?eva, ?health today",
    **{f"fadi.fadi_{n}": f"fadi q {n}, fadi item {n}, fadi {n}, fadi 0{n}" for n in range(1, 27)},
}


def _split(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unaccented(header.replace("º", " ")))  # SitTime, and Nº.
    plain = re.sub(r"['’]s\b|\b[dl]['’]", " ", spaced.casefold())  # Nurse's, and d'inclusion.
    return re.findall(r"[^\W\d_]+|\d+|%", plain)


def words(header: str) -> Words:
    """Reduce a header to the words that tell it from others."""
    return frozenset(_split(header)) - _FILLERS


def wordings(header: str) -> list[Words]:
    """Return a header's words, and then the same without its unit."""
    return [each for each in (words(header), words(header).difference(_UNIT_OF)) if each]


@lru_cache(maxsize=4096)
def stated_unit(header: str) -> str:
    """Return the one unit that a header states, "%" among them, or ""."""
    found = _split(header)
    # "In" is a unit only at the end: not in "Height in cm".
    stated = {_UNIT_OF[word] for word in found if word in _UNIT_OF and (word != "in" or word == found[-1])}
    return "%" if "%" in stated else stated.pop() if len(stated) == 1 else ""


def _by_words() -> dict[Words, dict[str, bool]]:
    found: dict[Words, dict[str, bool]] = {}
    for answer, names in _SYNONYMS.items():
        for name in names.split(","):
            found.setdefault(words(name), {})[answer] = "?" not in name
    return found


SYNONYMS = _by_words()  # The answers that some words may mean, and whether they are enough by themselves.


def is_unit(cell: str) -> bool:
    return bool(words(cell)) and words(cell) <= _UNIT_OF.keys()


def is_familiar(header: str) -> bool:
    return any(each in SYNONYMS for each in wordings(header))
