"""Words that ask nothing of jpd: manner, which is left to the model, hands, fingers, titles and small words."""

import re

from jointpianist.music.text import plain

_MANNER = r"""
dol\w* espr\w* expr\w* leg\w* lig\w* cant\w* marc\w* marq\w* sost\w* souten\w* ten tenut\w* tener\w* tendre\w* sotto
sopra voce voix mezz[ao] risol\w* pesant\w* appass\w* pass?ion\w* scherz\w* moto tempest\w* cadenza lointain abband\w*
anim\w* agitat\w* tranq\w* calm\w* fuoco forza brio brill\w* graz\w* grac\w* sempli\w* simpl\w* energ\w* strepit\w*
veloce lusing\w* mister\w* myster\w* grand\w* maest\w* largamente armon\w* delic\w* bravura decis\w* gioc\w* duolo
doul\w* sonor\w* sec secco vibrato sentim\w* amor\w* affett\w* mesto nobil\w* solenn\w* religi\w* spirit\w* comodo
piang\w* capric\w* eleg\w* rinf\w* piano forte rubato giusto lib libit\w* piacere volonte aise parte suiv\w* recit\w*
lunga long\w* attacca segue subito sub doux douce\w* dehors leise zart\w* innig\w* ruhig breit weich leicht einfach
frisch ausdruck\w* getragen kraft\w* leidenschaft\w* lieblich gebunden stark feierlich empfindung gefuhl hervor\w*
grave vivo bewegt sanft heiter lustig gentl\w* sweet\w* soft\w* smooth\w* light\w* bright\w* warm\w* tender\w* freely
feeling feel flowing steady steadily ped pedal\w* loco sim simile cor cord\w* solo soli tutti ossia melod\w* chant
voice clavier klavier trio minore maggiore intro\w* verse chorus refrain bridge outro interlude var variation theme
tema thema finale op tar dan tan tard nuto scen cen endo ando
"""
_SMALL = """
poco pochissimo pochett?ino molto assai sempre piu meno ben con col colla senza non quasi una uno troppo tanto alla che
tutta gran mano main droite gauche destra sinistra hand right left tres peu plus moins bien avec sans mais les toujours
sehr etwas mit und aber doch immer nicht ziemlich wenig der die das noch with and but very the rather quite little more
less bit
"""
_KNOWN = re.compile("|".join((_MANNER + _SMALL).split()))


def unknown_words(text: str) -> list[str]:
    """The other words of three letters or more, and octave signs."""
    words = re.sub(r"tempo (rubato|giusto|comm?odo)", "", plain(text))
    return [word for word in re.findall(r"(?:8|15)[vm][ab]|[^\W\d_]{3,}", words) if not _KNOWN.fullmatch(word)]
