"""The words of headings, in English, German, Spanish, Portuguese, Italian, French, Finnish and Chinese.

Words are written without accents, in lower case. Compounds such as Modulspannung need no entry.
"""

import re
import unicodedata
from functools import lru_cache


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_WORDS = {
    "voltage": "v u volt volts voltage voltages spannung spannungen tension tensao tensione voltaje voltagem "
    "voltaggio jannite 电压 電壓",
    "current": "i amp amps ampere amperes amperage current currents curr strom strome stromstarke "
    "corriente intensidad corrente courant intensite virta 电流 電流",
    "power": "p power watt watts leistung potencia potenza puissance teho 功率",
    "isc": "isc ishort ik icc kurzschlussstrom oikosulkuvirta 短路电流",
    "voc": "voc uoc vopen vco uco leerlaufspannung 开路电压",
    "pmp": "pmax pmp pmpp pm 最大功率",
    "irradiance": "g irr irrad irradiance irradiation radiation insolation poa gpoa gti einstrahlung "
    "strahlung bestrahlungsstarke irradiancia irradiacion radiacion irradiacao radiacao irraggiamento "
    "irradianza eclairement ensoleillement rayonnement sateily sateilyteho sateilyvoimakkuus irradianssi "
    "辐照度 辐照 辐射 光强 輻照度",
    "temperature": "t tc tm modt cellt temp temperature temperatur temperatura thermocouple "
    "lampotila 温度 溫度",
    "date": "date day datum fecha data giorno paivamaara paiva pvm 日期",
    "time": "time timestamp datetime stamp ts tmst epoch unix when zeit uhrzeit zeitstempel zeitpunkt hora "
    "horario tiempo tempo ora orario heure temps horodatage aika aikaleima kellonaika klo "
    "时间戳 时间 時間 时刻",
    "zone": "timezone tz zeitzone",
    "utc": "utc gmt",
    "module": "module mod modul modulo moduuli moduulin panel panneau pannello painel paneeli paneelin dut "
    "specimen 组件 組件",
    "serial": "device asset serial sn seriennummer sarjanumero 序列号",
    "channel": "channel kanal canal canale kanava 通道",
    "string": "string str strang cadena stringa chaine fileira ketju 组串",
    "combiner": "combiner gak 汇流箱",
    "inverter": "inverter inv wechselrichter wr inversor onduleur invertteri 逆变器",
    "marker": "marker marcador marcatore marqueur markierung merkki 标记",
    "location": "location",
    "sweep": "sweep curve trace scan run test kennlinie kurve messung curva barrido prueba varredura teste "
    "prova courbe balayage essai kayra pyyhkaisy mittaus 曲线 扫描 测试",
    "sample": "sample muestra amostra campione echantillon",
    "number": "id no nr num number numero nummer n index idx code tunnus 编号 序号",
    "name": "name label bezeichnung nombre nome nom nimi 名称",
    "count": "count qty anzahl cantidad quantidade maara 数量 数",
    "modules": "modules panels modulos moduli paneles paineis panneaux pannelli moduulit moduuleja",
    "strings": "strings strange cadenas stringhe chaines",
    "series": "series ser serie reihe sarjassa 串联",
    "parallel": "parallel par paralelo parallelo parallele rinnan 并联",
    "model": "model type typ modell modelo modello modele tipo malli tyyppi 型号",
    "condition": "condition conditions kind mode",
    "cable": "cable wire kabel leitung leitungs cabo cavo kaapeli kaapelin 电缆",
    "length": "length lange laenge longitud comprimento lunghezza longueur pituus 长度",
    "loop": "loop total",
    "section": "section querschnitt seccion secao seccao sezione poikkipinta 截面积 截面",
    "gauge": "gauge awg",
    "resistance": "resistance r widerstand resistencia resistenza vastus resistanssi 电阻",
    "area": "area flache flaeche superficie 面积",
    # Words that leave the meaning as it is.
    "neutral": "measured measurement meas mess gemessen gemessene medida medido medicion medicao misurata "
    "misura mesure mesuree mitattu raw load opc pv dc iv out output terminal light cell zelle zellen celda "
    "celula cella cellule kenno array value values wert werte points list vector forward fwd reverse rev "
    "start local solar avg mean front frontal frontale back rear backsheet bom plane tilted eff effective "
    "placa box cross one way global 测量 实测 值 背板",
    "filler": "of the in per at and de del du des di da do der pro por en em y e et und ja la",
    "short": "sc short",
    "open": "oc open",
    "peak": "max maximum mpp mp maxp peak",
    "circuit": "circuit",
    # Words of a column that is not the measured sweep, nor the light and heat on the module.
    "other": "stc nominal rated noct fit fitted sim simulated predicted expected calc calculated dark "
    "dunkel oscuro suns pseudo corr corrected korrigiert corregida corrigida corretta corrige translated "
    "extrapolated norm normalized normalised pu ref reference referenz referencia riferimento set setpoint "
    "target soll limit range step min err error std dev coefficient coeff coef offset gain density cm2 m2 "
    "counts adc bits battery batt bat supply grid ac shunt monitor amb ambient ambiente ambiante air luft "
    "umgebung umgebungs aussen aire ilma ilman ulko internal instrument logger dew ghi dni dhi horizontal "
    "diffuse direct globalstrahlung used uncertainty accuracy tolerance bulb cabinet enclosure heatsink "
    "simulation theoretical theory modelled modeled simuliert berechnet simulada calculada teorica "
    "cpu room wind albedo jsc 环境 暗 修正 标准",
}
CONCEPTS = {word: concept for concept, words in _WORDS.items() for word in words.split()}
CHINESE = sorted((word for word in CONCEPTS if not word.isascii()), key=len, reverse=True)
REAR = re.compile(r"rear|back|ruck|rueck|hinten|traser|traseir|posterior|arriere|retro|taka|背")
# These mark a file, a sheet or a series as worked out, not measured.
NOT_MEASURED = word_set(
    "model modelled modeled modell modelo modello modele reference ref referenz referencia riferimento stc "
    "fit fitted predicted nominal corrected translated korrigiert corregida sunsvoc simulation simuliert "
    "simulada expected theoretical calculated berechnet calculada teorica extrapolated normalized normalised"
)
_MARK = "|".join([*sorted(NOT_MEASURED), "simulated", "dark", "dunkel", "suns[ _-]voc"])
_NOT_AS_MEASURED = re.compile(rf"(i-?v[ _]|@)?({_MARK})([ _-]({_MARK}))?([ _](i-?v|curves?|data))?")
INPUT_WORDS = "pv|dc|input|eingang|entrada|ingresso|entree|tulo|输入"
_INPUT = re.compile(rf"(?:(?:{INPUT_WORDS}|mppt)[-_ ]?){{1,2}}\d{{1,3}}")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_TOTALS = word_set(
    "total totals sum mean average summe gesamt mittelwert suma soma totale promedio moyenne somme yhteensa "
    "合计 总计 平均"
)


def fold(text: str) -> str:
    """Return the text in lower case, without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def is_total(cell: str) -> bool:
    """Tell whether a cell heads a row of sums or means."""
    return len(cell) < 12 and fold(cell).rstrip(":") in _TOTALS


def is_not_as_measured(name: str) -> bool:
    """Tell whether the name of a sheet or a series, such as "STC", says that it is no sweep in the light."""
    return len(name) < 30 and _NOT_AS_MEASURED.fullmatch(fold(name)) is not None


@lru_cache(maxsize=1024)
def is_input(name: str) -> bool:
    """Tell whether a name is that of an inverter's input, such as PV3."""
    return _INPUT.fullmatch(fold(name)) is not None


def tidy(text: str) -> str:
    """Give names that look the same one spelling: single spaces, joined accents, no control characters."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    words = unicodedata.normalize("NFC", text).split()
    return " ".join(filter(None, (_CONTROL.sub("", word) for word in words)))
