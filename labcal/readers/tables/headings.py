"""What a heading or a label means, whichever software wrote it: in English, German, French, Spanish and Japanese."""

import itertools
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from labcal.readers.columns import HEADINGS
from labcal.readers.tables.synonyms import key

# Spellings stand between bars, and those before a > are preferred to those after it. Case, spaces, punctuation,
# accents and a closing unit are overlooked. A field that `columns` does not declare only helps to read the others.
_WORDS = {
    "run": "data file|data file name|file name|file|raw file|raw file name|raw data file|raw data filename|result file"
    "|sample file|data path|datei|dateiname|datendatei|fichier|nom du fichier|nom de fichier|fichier de données|archivo"
    "|nombre del archivo|nombre de archivo|archivo de datos|fichero|データファイル|データファイル名|ファイル名|ファイル"
    " > run|run name|run id|injection name|inj. name|analysis id|chromatogram|chromatogram name|track|injektionsname"
    "|lauf|messung|nom de l'injection|nom d'injection|nombre de inyección|nombre de la inyección|注入名"
    "|インジェクション名",
    "sample": "sample name|probenname|probenbezeichnung|name der probe|nom de l'échantillon|nom d'échantillon"
    "|nom échantillon|nombre de la muestra|nombre de muestra|nombre muestra|サンプル名|試料名|検体名|試料名称"
    " > sample|samples|sample label|solution label|sample identity|sample text|ident|specimen|replicate name|probe"
    "|échantillon|muestra|サンプル|試料|検体"
    " > sample id|sample identifier|sample code|lab id|lims id|lab sample id|solution|proben-id|probenkennung"
    "|id échantillon|id de l'échantillon|id de muestra|id muestra|id de la muestra|サンプルid|試料id"
    " > sample description|sample no|sample number|sample #|probennummer|proben-nr|n° échantillon|試料番号",
    "compound": "compound|compound name|compounds|analyte|analyte name|analytes|component|component name|peak name"
    "|peakname|substance|substance name|molecule|molecule name|metabolite|metabolite name|target name|target compound"
    "|analyte peak name|chemical|chemical name|feature id|feature name|analysis(inj.)|substanz|substanzname|verbindung"
    "|verbindungsname|komponente|komponentenname|analyt|stoff|wirkstoff|composé|nom du composé|composant|nom du pic"
    "|nom du composant|molécule|compuesto|nombre del compuesto|nombre de compuesto|analito|componente|sustancia"
    "|nombre del pico|nombre de pico|化合物名|化合物|成分名|成分|ピーク名|物質名|分析対象"
    " > element|element name|element label|line name|elem|isotope|analyte mass|élément|elemento|元素|元素名"
    " > parameter|species|congener|anion|cation|ion|peak|pic|pico|anal.|test|test name|paramètre|parámetro|項目"
    "|測定項目",
    # Of a run or of a compound.
    "name": "name|nom|nombre|bezeichnung|名前|名称 > label|identity|identification|id|description",
    "type": "sample type|run type|injection type|inj. type|qc type|solution type|sample kind|sample role|probentyp"
    "|probenart|injektionstyp|type d'échantillon|type de l'échantillon|type échantillon|type d'injection"
    "|tipo de muestra|tipo muestra|tipo de inyección|サンプルタイプ|サンプル種別|サンプルの種類|試料タイプ|試料種別"
    "|試料の種類",
    "kind": "type|typ|art|tipo|kind|タイプ|種類|種別|区分",  # of a run, a compound or a peak
    "role": "role|compound type|component type|analyte type|substanztyp|type de composé|tipo de compuesto|化合物タイプ",
    "level": "level|level#|level name|cal level|calibration level|calib. level|sample level|std level|standard level"
    "|stufe|kalibrierstufe|kalibrierlevel|niveau|niveau d'étalonnage|nivel|nivel de calibración|レベル|レベル番号",
    "acquired": "acquired|acquired at|acquired on|acquired time|acquired date|acq. date-time|acq. date|acq on|acq. time"
    "|acquisition date|acquisition time|acquisition date time|acquisition date and time|date acquired|injection date"
    "|injection time|inject time|injected|injected on|inj. date|inj. time|inj. date / time|injection date/time"
    "|injection date and time|injection acquired date|date of injection|date of acq.|date of acquisition"
    "|recording time|determination start|measured|measured on|analysis date"
    "|analysis time|date analyzed|analyzed|run date|sample date/time|measurement date|measurement time|meas. date/time"
    "|injektionsdatum|injektionszeit|messdatum|messzeitpunkt|analysendatum|aufnahmedatum|date d'injection"
    "|date d'acquisition|date d'analyse|fecha de inyección|fecha de adquisición|fecha de análisis|分析日時|測定日時"
    "|注入日時|取り込み日時|分析日|測定日"
    " > date time|date and time|time stamp|start time|datum/zeit|datum/uhrzeit|datum und uhrzeit|zeitpunkt|date/heure"
    "|date et heure|fecha/hora|fecha y hora|日時 > date|datum|fecha|日付",
    "time": "time|time of day|uhrzeit|zeit|heure|temps|hora|tiempo|時刻|時間",  # of the day, or a retention time
    "dilution": "total dil.|total dilution|total dilution factor|gesamtverdünnung"
    " > dilution|dilution factor|dil. factor|dil.fac.|dil.|df|dilut|diln|sample dilution|sample dilution factor"
    "|manual dilution|man dil|prep dilution|prep dil|manual dil factor|verdünnung|verdünnungsfaktor|verd."
    "|verd.-faktor|facteur de dilution"
    "|facteur dilution|dilución|factor de dilución|factor dilución|希釈率|希釈倍率|希釈係数|希釈|希釈倍数|希釈ファクタ",
    "multiplier": "multiplier|multiplr|sample multiplier|auto dilution|auto dil.|auto dil factor|multiplikator"
    "|multiplicateur|multiplicador",
    "aliquot": "aliquot vol.|aliquot volume",
    "diluted_to": "diluted to vol.|diluted to volume",
    "injection": "injection|inj|inj. no.|inj #|injection #|injection no|injection number|injection id|sample index"
    "|seq. line|injektion|inj.-nr.|inyección|注入回数|注入番号",
    "replicate": "replicate|replicate number|replicate no|replicate #|rep|rep #|rep no|repl|repl no|repeat|reading"
    "|wiederholung|replikat|réplicat|répétition|réplica|repetición|繰り返し",
    "vial": "vial|vial #|vial no|vial number|vial position|position|pos.|location|a/s loc|cup|cup number|rack:tube|tube"
    "|well|flacon|posición|バイアル|バイアル番号",
    "channel": "channel|detectors|channel name|signal name|signal description|detector|det.|kanal|detektor|canal"
    "|détecteur|voie"
    "|検出器|チャンネル > channel description|processed channel descr.",
    "mass": "mass|m/z|amu|masse|masa|質量数|wavelength|line|wellenlänge|longueur d'onde|longitud de onda|波長",
    "mode": "mode|gas mode|tune mode|tune step|cell mode|cell gas|gas|view|modus|modo|モード",
    "area": "area|areas|peak area|peak areas|analyte area|analyte peak area|target area|compound area|area counts"
    "|abs. area|raw area|quant area|quantifier area|integrated area|fläche|flaeche|flächen|peakfläche|peakflaeche"
    "|peakflächen|aire|aires|aire du pic|aire de pic|aire des pics|aires des pics|surface|surface du pic|surface de pic"
    "|área del pico|área de pico|área pico|áreas de pico|面積|ピーク面積|面積値|エリア"
    " > cps|c/s|cts/s|counts per second|cps mean|mean cps|average cps|raw.average|raw intensity|raw cps|meas. intens."
    "|meas. intens. mean|measured intensity|intensity mean|mean intensity|average intensity|avg intensity"
    " > response|resp|peak response|analyte response|target response|abs. resp|respuesta|réponse|レスポンス"
    " > intensity|intensities|int|intens|intensität|intensité|intensidad|強度|発光強度"
    " > signal|counts|absorbance|abs|mean abs|mean absorbance|abundance|impulse|zählrate|extinktion|messsignal|coups"
    "|señal|cuentas|absorbancia|カウント|カウント数|吸光度|信号"
    " > net intensity|net intens. mean|net intens.|int (net)|int (corr)|corrected intensity|corr. area|corrected area"
    "|mean area|average area|total area|nettointensität|intensité nette|intensidad neta",
    "height": "height|heights|peak height|peak heights|analyte height|analyte peak height|höhe|hoehe|peakhöhe|hauteur"
    "|hauteur du pic|hauteur de pic|altura|altura del pico|altura de pico|高さ|ピーク高さ|ピーク高",
    "rt": "rt|retention time|ret. time|r.time|retention|reten. time|tr|rt apex|apex rt|peak rt|actual rt|found rt"
    "|observed rt"
    "|measured rt|analyte rt|analyte retention time|peak retention time|migration time|retentionszeit|ret.zeit|rz"
    "|temps de rétention|tps rét.|temps rét.|tiempo de retención|tiempo retención|tiempo ret.|t. ret.|保持時間"
    "|リテンションタイム",
    "nominal": "nominal|nominal concentration|nominal conc|nominal amount|expected concentration|exp. conc.|exp. amt"
    "|expected conc|expected amount|expected|std. conc|std concentration|standard concentration|standard conc"
    "|std amount|standard amount|known concentration|known conc|true concentration|true conc|true value"
    "|actual concentration|actual conc|theoretical amt|theoretical amount|theoretical concentration|theoretical conc"
    "|specified amount|target conc|target concentration|level conc|cal amount|spike amount|x value"
    "|extcal.standardconcentration|soll|sollwert|sollkonzentration|soll-konz.|sollgehalt|nennkonzentration"
    "|concentration nominale|concentration théorique|conc. théorique|conc. nominale|valeur théorique"
    "|concentración nominal|concentración teórica|conc. nominal|conc. teórica|設定濃度|標準濃度|理論濃度|調製濃度",
    "reported": "final conc.|final concentration|final amount|sample conc|sample concentration|conc (samp)|corr conc"
    "|reported conc (samp)|reported|endkonzentration|endkonz.|concentration finale|concentración final|最終濃度"
    " > calc. conc.|calculated concentration|calculated conc|calculated amount|calc amt|calculated amt|calc. amount"
    "|conc. mean|mean conc|measured concentration|meas. conc.|found conc|peak concentration|extcal.average|istwert"
    "|berechnete konzentration|concentration calculée|conc. calculée|concentración calculada|定量値|計算濃度|定量結果"
    " > result|results|found|ergebnis|résultat|resultado|結果",
    "amount": "conc|concentration|concentrations|konz|konzentration|gehalt|teneur|concentración|濃度"
    " > amount|amounts|amt|quantity|content|menge|quantité|cantidad|含量|含有量"
    " > conc (calib)|reported conc (calib)|soln conc|unadjusted conc",  # true, or calculated
    "unit": "unit|units|conc. unit|conc. units|concentration unit|concentration units|amount unit|amount units"
    "|sample unit|sample units|report unit|result unit|final units|uom|einheit|unité|unités|unidad|unidades|単位"
    "|濃度単位",
    "is_name": "is name|istd name|istd compound|internal standard name|is peak name|istd ref"
    " > internal standard|istd|is|int. std.|interner standard|étalon interne|standard interne|patrón interno"
    "|estándar interno|内部標準|内部標準物質|内標",
    "is_area": "is area|istd area|is peak area|istd peak area|is response|istd response|istd resp|is resp|area is"
    "|area istd|internal standard area|internal standard response|int. std. area|is intensity|istd intensity|istd cps"
    "|is cps|is-fläche|istd-fläche|fläche is|fläche istd|fläche interner standard|aire ei|aire is|aire istd|surface ei"
    "|aire étalon interne|aire de l'étalon interne|área pi|área ei|área del patrón interno|área patrón interno"
    "|área del estándar interno|is面積|istd面積|内部標準面積|内標面積",
    "is_height": "is height|istd height|istd ht|is peak height|height is|height istd|is-höhe|istd-höhe|is高さ|istd高さ",
    "is_rt": "is rt|istd rt|rt is|rt istd|is retention time|istd retention time|istd ret.time",
    "is_nominal": "is amount|istd amount|istd amt|is conc|istd conc|is concentration|istd concentration",
    "manual": "manual|mi|manual integration|manually integrated|man. int.|manual peak|modified|record modified"
    "|manipulated|manuell"
    "|manuelle integration|manuell integriert|manuel|intégration manuelle|integración manual|手動|手動積分"
    "|手動波形処理",
    "marks": "peak type|integration type|integration|integration mode|baseline code|bl|mark|peaktyp|type de pic"
    "|tipo de pico|マーク",
    "int_type": "int type",  # Empower's, in which a small letter is a baseline set by hand
    "excluded": "excluded|exclude|rjct|rejected|reject|omit|omitted|ignore|disabled|exclude from calibration"
    "|ausgeschlossen|exclu|exclue|exclus|excluido|excluida|除外",
    "used": "used|use|use record|included|include|enabled|verwendet|utilisé|usado|utilizado|使用",
    "start": "start|peak start|peak start time|start rt|rt start|int. start|rt int start|integration start"
    "|analyte start time|i.time"
    "|peakanfang|peakstart|début du pic|inicio del pico|ピーク開始",
    "end": "end|peak end|peak end time|peak stop|peak stop time|end time|stop time|end rt|rt end|rt int end|int. end"
    "|integration end"
    "|analyte stop time|f.time|peakende|fin du pic|fin del pico|ピーク終了",
    "baseline_start": "peak start height|baseline value start",
    "baseline_end": "peak end height|baseline value end",
    "tailing": "tailing|tailing factor|tailing f.|usp tailing|symmetry factor|tailingfaktor|シンメトリー係数",
    "plates": "plates|plate count|theoretical plates|usp plate count|plates (usp)|plates usp|ntp(usp)|bodenzahl"
    "|理論段数",
    "ion": "quan trace|quant ion|quantifier|quantifier ion|quan mass|quant mass|qion|transition|mass info|mrm"
    "|target ion",
    "peak_count": "# of peaks|number of peaks|no. of peaks|peak count|peaks|peaks found|total peaks|# of ids"
    "|number of compounds|anzahl peaks|anzahl der peaks|nombre de pics|número de picos|ピーク数",
    "row_count": "rows|number of rows|row count|records|number of records|record count|total records|total rows"
    "|number of results|zeilen|anzahl zeilen|datensätze|anzahl datensätze|lignes|nombre de lignes|filas|número de filas"
    "|registros|行数|件数",
    "run_count": "number of samples|no. of samples|sample count|total samples|# of samples|number of injections"
    "|no. of injections|injection count|injections|total injections|number of runs|anzahl proben|anzahl der proben"
    "|anzahl injektionen|nombre d'échantillons|nombre d'injections|número de muestras|número de inyecciones|試料数"
    "|サンプル数",
    "other": "#|no|nr|n°|index|row|peak #|peak no|peak number|pk #|id#|spl. no.|番号|ピーク番号|comment|comments"
    "|notes|note"
    "|remarks|flags|flag|status|operator|analyst|user|instrument|system|method|acq. method|instrument method|sequence"
    "|processing method|method name|project|batch|batch id|batch name|column|inj. vol.|injection volume|volume|weight"
    "|sample weight|run time|width|area%|%area|height%|%height|rel. area|relative area|rel. height|rsd|%rsd|sd|s/n"
    "|slope"
    "|intercept|r|r2|r squared|correlation|equation|curve|weighting|recovery|accuracy|%dev|ratio|area ratio|resolution"
    "|cas|cas no|formula|printed|printed by|reviewed by|approved by|analyzed by|checked by|version|print date"
    "|report date|created|bemerkung|kommentar|bediener|methode|gerät|einwaage"
    "|steigung|commentaire|opérateur|pente|comentario|operador|método|pendiente|備考|コメント|分析者|メソッド",
}
_TOTALS = "total|totals|sum|subtotal|grand total|total area|sum of areas|summe|gesamt|gesamtsumme|zwischensumme|somme"
_TOTALS += "|totaux|sous-total|suma|totales|合計|計|総計|小計"
_STATISTICS = (
    "mean|average|avg|median|min|max|minimum|maximum|sd|std. dev.|stdev|standard deviation|rsd|%rsd|rsd%|cv|%cv|cv%"
    "|rel. std. dev.|count|mittelwert|mittel|durchschnitt|standardabweichung|stdabw|moyenne|écart-type|media|promedio"
    "|desviación estándar|desv. est.|平均|平均値|標準偏差|相対標準偏差|最大|最小|最大値|最小値|slope|intercept|r|r2"
    "|r squared|correlation"
    "|correlation coefficient|steigung|pente|pendiente|lod|loq|dl|bec"
)
# Beside a heading such as Area, these words make it something other than a compound's response.
_MODIFIERS = re.compile(
    r"%|\b(?:ratios?|rel|relative?|norm\w*|percent\w*|pct|rsd|sd|std ?dev|stdev|cv|rse|error|dev\w*|diff\w*|delta|bkg"
    r"|background|noise|limit|threshold|window|reject|factor|qual|qualifier|confirming|expected|exp|predicted|pred"
    r"|start|end|min|max|units?|recovery|accuracy|flag|code|type|lod|loq|bec|verh[aä]ltnis|rapport|relaci[oó]n)\b|比"
    r"|率",
    re.IGNORECASE,
)
_AMOUNT_UNIT = (
    r"(?:[fpnuµμmk]?(?:g|mol|eq)(?: ?[A-Z]\w{0,4})? ?(?:/ ?(?:100 ?)?(?:[uµμmdk]?[lg]|m3|m³)| (?:m?l|k?g)-1)"
    r"|pp[mbtq][vw]?|(?-i:[pnuµμm]M)|[pnuµμm]g|wt ?%|% ?(?:w/w|v/v|w/v|vol))"
)
_COUNT_UNIT = r"(?:k?cps|c/s|cts(?:/s)?|counts?(?:/s)?)"
_SIGNAL_UNIT = rf"(?:{_COUNT_UNIT}|\(?[uµμmnp]?(?:au|v|s|a|c|riu)(?:/cm)?\)?|a\.u\.|lu|eu|abs)"
_TIME_UNIT = r"(?:min\.?|mins|minutes?|minuten|minutos|s|sec|seconds?|sek|分|秒)"
AMOUNT_UNIT = re.compile(_AMOUNT_UNIT, re.IGNORECASE)
COUNT_UNIT = re.compile(_COUNT_UNIT, re.IGNORECASE)
SECONDS = re.compile(r"s|sec|seconds?|sek|秒", re.IGNORECASE)
_UNIT = rf"{_AMOUNT_UNIT}|{_SIGNAL_UNIT}(?: ?[*·.x×・ -]? ?{_TIME_UNIT})?|{_TIME_UNIT}|[uµμm]l|g|nm|amu|x|倍"
_ONLY_UNIT = re.compile(rf"(?:Y ?)?[(\[]? ?({_UNIT}|%|-*) ?[)\]]?", re.IGNORECASE)
_CLOSING_UNIT = re.compile(rf"(.+?)(?: ?[(\[] ?({_UNIT}|) ?[)\]]|(?:[ _,/]+| in )({_UNIT}))", re.IGNORECASE)
_ELEMENTS = (
    "Li Be B C N Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr Y Zr Nb Mo Ru Rh Pd Ag"
    " Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Th U"
).replace(" ", "|")
ELEMENT = re.compile(rf"(?:\d{{1,3}} *(?:-> *\d+ *)?)?\[?(?:{_ELEMENTS})\]?(?:$|[ _-]*[(\[]?\d|(?= +[(\[]))")


class Heading(NamedTuple):
    """What one heading says: `Caffeine Area (mAU*s)` has a field, a name and a unit."""

    field: str = ""
    rank: int = 0  # lower is preferred
    name: str = ""
    unit: str = ""
    replicate: str = ""


RESPONSES = ("area", "height")
QUANTITIES = (*RESPONSES, "rt", "reported", "amount", "nominal")
OF_THE_SHAPE = ("start", "end", "baseline_start", "baseline_end", "tailing", "plates")
NAMES = ("run", "sample", "compound", "name")
_BESIDE_A_NAME = (*QUANTITIES, "manual", "excluded")
_REPLICATE = re.compile(r"(?:rep(?:l|licate)?|run|reading|sweep)?#?(\d{1,2})")


@lru_cache(maxsize=8192)
def folded(text: str) -> str:
    """As `key`, and without accents."""
    word = key(text.replace("º", "°"))
    return (
        word if word.isascii() else "".join(c for c in unicodedata.normalize("NFD", word) if c.isalnum() or c in "%#")
    )


def _index() -> dict[str, Heading]:
    index = {folded(word): Heading(field) for field, words in HEADINGS.items() for word in words.split("|")}
    for field, words in _WORDS.items():
        for rank, equals in enumerate(words.split(" > ")):
            index |= {folded(word): Heading(field, rank) for word in equals.split("|")}
    return index


_MEANINGS = _index()
DILUTIONS = frozenset(word for word, said in _MEANINGS.items() if said.field == "dilution" and len(word) > 3)
_SUMS = frozenset(map(folded, _TOTALS.split("|")))
_SUMMARIES = _SUMS | frozenset(map(folded, _STATISTICS.split("|")))


def is_sum(text: str) -> bool:
    return folded(text) in _SUMS


def is_summary(text: str) -> bool:
    """The label of a total, a mean or another figure about the rows above it."""
    return len(text) < 40 and folded(re.sub(r"\((?:%|n ?= ?\d+)\)", "", text) if "(" in text else text) in _SUMMARIES


def is_of_a_peak(heading: str) -> bool:
    """An area, and not counts or an absorbance."""
    return any(word in folded(heading) for word in ("area", "flache", "flaeche", "aire", "surface", "面積"))


def unit_in(text: str) -> str | None:
    """The unit, if the text is nothing else."""
    found = _ONLY_UNIT.fullmatch(unicodedata.normalize("NFKC", text[:40]).replace("μ", "µ"))
    return found[1] if found else None


def is_modifier(text: str) -> bool:
    return bool(_MODIFIERS.search(re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z])", " ", text)))


@lru_cache(maxsize=8192)
def meaning(text: str) -> Heading:
    """The field that the whole text names. Any other text is a name, with its closing unit set apart."""
    text = " ".join(unicodedata.normalize("NFKC", text[:200]).replace("μ", "µ").split()).rstrip(": ")
    if known := _MEANINGS.get(folded(text)):
        return known
    found = _CLOSING_UNIT.fullmatch(text)
    if found is None:
        other = re.fullmatch(r"(.+?) ?[(\[](\S{1,8}[*·×^]\S{1,8})[)\]]", text)  # any product of units
        known = _MEANINGS.get(folded(other[1])) if other else None
        return known._replace(unit=other[2]) if other and known else Heading(name=text)
    unit = found[2] or found[3] or ""
    if known := _MEANINGS.get(folded(found[1])):
        return known._replace(unit=unit)
    # Without brackets, the end of a name such as Aflatoxin A or Cal 5 ppm only looks like a unit.
    if found[3] and not (COUNT_UNIT.fullmatch(unit) or (AMOUNT_UNIT.fullmatch(unit) and ELEMENT.match(found[1]))):
        return Heading(name=text)
    return Heading(name=found[1], unit=unit)


@lru_cache(maxsize=8192)
def parsed(text: str) -> Heading:
    """As `meaning`, and also a quantity with a name or a replicate's number before or after it."""
    whole = meaning(text)
    if whole.field:
        return whole
    text = whole.name
    edges = [
        found.start()
        for found in re.finditer(r"(?<=[ _.:/|)\]-])\w|(?<=[\w ])[(\[]|(?<=[a-z])\d+$|面積|高さ|濃度", text)
    ]
    splits = [(text[at:], text[:at]) for at in edges[-6:]] + [(text[:at], text[at:]) for at in reversed(edges[:6])]
    for quantity, name in splits:
        known = meaning(quantity.strip(" _.:/|-").removesuffix("(").removesuffix("["))
        name = _trimmed(name)
        if known.field in _BESIDE_A_NAME and name and folded(quantity) not in ("int", "abs", "tr", "mi", "rz", "found"):
            known = known._replace(unit=known.unit or whole.unit)
            if replicate := _REPLICATE.fullmatch(folded(name)):
                return known._replace(replicate=replicate[1])
            if is_modifier(name) or "%" in text or is_summary(name):
                return Heading("other")
            return known._replace(name=name)
    return whole


def _trimmed(name: str) -> str:
    """Without the signs that joined it to a quantity, or the brackets that it stood in."""
    name = name.strip(" _.:/|").removesuffix(" -").removeprefix("- ").rstrip("([ ")
    if name[-1:] in (")", "]") and name.count("(") + name.count("[") < name.count(")") + name.count("]"):
        return name[:-1].strip()
    return name[1:-1].strip() if re.fullmatch(r"\([^()]*\)|\[[^\[\]]*\]", name) else name


def quantity_in(title: str) -> str:
    """What a title such as `Peak areas by sample` says that the cells under it hold."""
    words = re.findall(r"面積|高さ|濃度|強度|保持時間|[^\W\d_]+", title[:200])
    if is_modifier(title):
        return "other" if any(meaning(word).field in QUANTITIES for word in words) else ""
    phrases = [*words, *map(" ".join, itertools.pairwise(words))]
    vague = ("result", "results", "ergebnis", "resultat", "resultado", "found", "int", "signal", "content", "expected")
    fields = {meaning(phrase).field for phrase in phrases if folded(phrase) not in vague}
    fields = {"reported" if field == "amount" else field for field in fields if field in QUANTITIES}
    if "is_area" in (meaning(phrase).field for phrase in phrases):
        return "other"
    return fields.pop() if len(fields) == 1 else "other" if fields else ""
