"""The words by which files in the main European and Asian languages say what they hold.

Each concept has regular expressions, parted by commas. They are matched in lower case and without
accents, and a space in one also matches a hyphen, a point or nothing. Headings that matter to only
one kind of table stand with its `Layout`.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

WORDS = {
    # Maturities
    "days": """d, days?, tage?n?, jours?, días?, giorn[oi], dage?[arn]?, dagen, dni, dzień, gün,
        päivää?, дн(?:я|ей)?, день, 日, 天, 일""",
    "weeks": """w, wks?, weeks?, wochen?, semaines?, semanas?, settiman[ae], weken, u[kg]er?,
        veck(?:a|or), tydzień, tygodnie?, hafta, viikkoa?, нед(?:ел[яиь])?, 週間?, 周, 주""",
    "months": """m, mos?, mths?, mon, mnd, months?, monate?n?, mois, mes(?:es|e|i)?, maand(?:en)?,
        mån(?:[ae]d(?:er)?)?, mdr, miesi(?:ąc|ące|ęcy), měsíc[eů]?, hónap, luni, ay(?:lık)?, kk,
        μήν(?:ας|ες), мес(?:яц(?:а|ев)?)?, [ヶケかカヵ个個]?月, 개월, tháng, bulan""",
    "years": """y, yrs?, years?, j, jahre?n?, ans?, années?, años?, ann[oi], jaar, år, lata?,
        rok[uy]?, let, év, ani, yıl(?:lık)?, vuo(?:si|tta), έτ(?:ος|η), года?, лет, рок(?:и|ів),
        年, 년, năm, tahun""",
    "overnight": "o/n, overnight, tagesgeld, овернайт, 隔夜, 翌日物, 익일물",
    "maturity": r"""maturit\w*, tenors?, terms?, ttm, tau, (?:rest)?laufzeit\w*, échéances?,
        plazos?, prazos?, vencimi?entos?, scadenz[ae], durata, looptijd, løpetid, løbetid, löptid,
        zapadalnoś\w*, splatnost, vade, срок\w*, 期限, 期間, 年限, 만기""",
    "to": "to, bis, à, al, hasta, até, tot, till?, do, до, 至, から",
    "range before": """over, above, under, below, up to, more than, less than, über, unter, bis zu,
        plus de, moins de, más de, menos de, oltre, fino a, свыше, более, менее, до, [<>≤≥]=?""",
    "range after": r"\+, and over, or more, und mehr, 超, 以上, 以下, 以内, 未満, 이상, 이하",
    # Headings
    "date": """date, datum, time, period, day, month, year, fecha, data, dato, tarih, päivä, дата,
        日, 날짜, 일자""",
    "yield": r"""\w*(?:value|yield|rate|zero|spot|wert|rendite|zins)\w*, taux, rendements?, valeur,
        valor, tasas?, taxas?, tipos? de interés, tass[oi], rendimi?ent[oi]s?, r[eä]nt[ae], stopa,
        rentowność, výnos, hozam, getiri, faiz, korko, доходност\w*, ставк[аи], значение, 收益率,
        利率, 殖利率, 利回り?, 金利, 수익률, 금리""",
    "total": r"""(?:sub|grand )?totals?, sum, (?:gesamt|zwischen)?summe, (?:ins)?gesamt, totaux,
        sous total, total[et], totaal, summa, i alt, razem, suma, celkem, összesen, toplam,
        yhteensä, σύνολο, итого, всего, [合小総总總][計计], 합계, 소계""",
    "average": "mean, average, mittelwert, moyenne, media, promedio, среднее, 平均, 평균",
    # Kinds of rate
    "zero": r"""zeros?, zero coupon, spot, zc, null?kupon\w*, nollkupong\w*, kassazins\w*,
        cupón cero, zerokuponow\w*, бескупонн\w*, спот, 即期, 零息, ゼロクーポン, スポット, 현물,
        무이표""",
    "par": r"""par(?!\s(?:an|année|jour|mois|échéance|maturité|rapport|l[ae]?s?)\b),
        constant maturity, cmt, coupon equivalent, pari, parrendite\w*, au pair,
        échéance constante, 平价, パー(?:イールド|レート)""",
    "coupon-bearing": r"""swaps?, ytm, yields? to maturity, benchmark bonds?, umlaufs?rendite\w*,
        taux actuariels?, доходность к погашению, 到期收益率, 만기수익률""",
    "forward": r"""forwards?(?!\W?fill|\W?looking), fwds?, termin(?:zins|s[aä]tz|sr[eä]nt)\w*,
        à terme, a termine, a termo, termijnrente\w*, stop[ay] terminow[ae], форвард\w*, [远遠]期,
        フォワード, 先渡, 선도""",
    "real": r"""reals?(?!\W?time), reales, réel(?:le)?s?, real[ei], real(?:zins|r[eä]nt)\w*,
        реальн\w*, 実質, 实际, 실질""",
    "indexed": r"""tips, (?:inflation )?indexed, (?:inflation|index) linked, inflation protected,
        linkers?, real return, i/l, ilb, tii, ukti, dbri, jgbi, (?:oat|btp)\s?[€e]?i,
        btp italia, ntn b, ipca, udibonos?, uvr, bcu, en uf, [cr]pi linked,
        inflationsindex\w*, indexée?s?, indexad[ao]s?, indicizzat\w*, офз ин,
        物価連動, 通胀挂钩, 물가연동""",
    "floating": "frns?, floaters?, floating rate",
    "nominal": r"nominal\w*, conventional, номинальн\w*, 名目, 名义, 명목",
    "discount basis": r"""discount basis, bank discount, bills?\s.*discount, diskontbasis,
        taux d.escompte, tasas? de descuento, 贴现利率, 割引料率""",
    "discount factor": r"""discount factors?, (?:diskont(?:ierungs)?|abzinsungs)faktor\w*,
        facteurs? d.actualisation, fac?t+or\w* d[ei] (?:de)?s?scu?[eo]nto,
        коэффициент\w* дисконт\w*, (?:贴现|折现|貼現)因子, 割引(?:係数|因子),
        ディスカウントファクター, 할인계수""",
    "price": r"""prices?, df, preise?, kurse?, prix, precios?, prezz[oi], preços?, цен[аы], 价格,
        價格, 価格, 가격""",
    "spread": r"""spreads?, break even, implied inflation, term premi(?:um|a), спред\w*, 利差,
        スプレッド, 스프레드""",
    "flag": "flags?, status",
    "other series": r"""footnotes?, comments?, premium, inflation, volume, count, changes?, chg,
        std, vol, volatility, slope, parameters?, veränderung\w*, variación, variation, variazione,
        cpi, hicp, ago, lagged, moving average, изменени\w*,
        объём, 涨跌\w*, 成交量, 前日比, 전일대비""",
    # Units and compounding
    "percent": r"""per cent(?:age)?, pro[zsc]ent\w*, pourcent\w*, por ci?ento, porcentaje,
        percentuale?, pct, pcpa, yüzde, процент(?:ы|ах|ов)?, パーセント, 百分比, 퍼센트""",
    "basis-points": r"""basis (?:points?|punkten?), bps?, points? de base, puntos? básicos?,
        punti base, базисн\w* пункт\w*, 基[点點], ベーシスポイント""",
    "decimal": r"""(?:in|as|as a|units?\W*) (?:decimal|fraction)s?, [(\[]decimals?[)\]], ^decimal$,
        decimal (?:form|fraction|unit|yield|rate)s?""",
    "compounded": r"""compound\w*, \w*verzins\w*, zinseszins\w*, capitali[sz]+a\w*, composée?s?,
        compuest[ao]s?, compost[aoie], капитализац\w*, 複利, 复利, 복리""",
    "continuous": r"continu\w*, stetig\w*, kontinu\w*, непрерывн\w*, 連続, 连续, 연속",
    "semiannual": r"""semi annual(?:ly)?, half yearly, halbjährlich\w*, semestr\w*, полугодов\w*,
        半年, 반기""",
    "quarterly": r"quarterly, vierteljährlich\w*, trimestr\w*, (?:еже)?квартальн\w*, 四半期",
    "annual": r"""annual(?:ly)?, yearly, jährlich\w*, annuel\w*, anual\w*, annua(?:le)?,
        ежегодн\w*, 年, 연""",
    "thousands": r"""thousands?, ths?, k, tsd, tausend, t(?:eur|chf|sek|nok|dkk|kr),
        k(?:eur|usd|chf), milliers?, miles, migliaia, milhares, tys, тыс(?:яч\w*)?, 千, 천""",
    "ten thousands": "[万萬], 만",
    "lakhs": "lakhs?, lacs?",
    "crores": "crores?",
    "millions": r"""mill?i?on(?:s|en|es|[ei]|er)?, milhões, miljo(?:en|ner), mm, mn, mio, mln,
        mill, m(?:eur|usd|chf|gbp|sek|nok|dkk|kr), млн, миллион\w*, 百[万萬], 백만""",
    "hundred millions": "[億亿], 억",
    "billions": r"billions?, bn, bln, mrd, mld, mds?, mill?iard\w*, млрд, 十[億亿], 십억",
    "trillions": "trillions?, tn, trn, трлн, 兆, 万亿, 조",
    # Positions
    "long": r"""long, l, b, buy, bought, purchase, asset, lend, lent, placed, placement, k, kauf,
        achat, compra, acquisto, koop, k[öø]p, kjøp, kupno, покупка, 买入?, 買い?, 매수""",
    "short": r"""short, s, sell, sold, sale, liability, borrow(?:ed|ing)?, taken, v, verkauf, vente,
        ven[dt]a, vendita, verkoop, sälj, salg, sprzedaż, продажа, 卖出?, [売賣]り?, 매도""",
    "pay-fixed": "p, pay(?:er| fix(?:ed)?)?",
    "receive-fixed": "r, rec(?:eiver?)?(?: fix(?:ed)?)?",
    "bond": r"""(?:(?:fixed(?: rate)?|government|govt|treasury|corporate|t) )?(?:bond|note)s?, gilt,
        fixed income, anleihe, obligations?, bono, obbligazione, obligatie, obligacja, облигаци[яи],
        債券, 债券, [国國][債债], 채권""",
    "bill": """(?:t |treasury )?bills?, zero(?: coupon)?(?: bond)?, strips?, commercial paper, cp,
        bubill, letra, вексель, 短期証券""",
    "deposit": """(?:term |time |fixed )?deposits?, depo, festgeld, termingeld, dépôt, depósito,
        депозит, 預金, 存款, 예금""",
}

MISSING_MARKS = (
    *("", ".", "..", "...", "…", "-", "--", "---", "–", "—", "―", "−", "－", "ー", ":"),
    *("NA", "N/A", "N.A.", "N.A", "ND", "N.D.", "N.D", "N/D", "NC", "N.C.", "N/E", "S/D", "S.D."),
    *("NaN", "Null", "None", "<NA>", "No data", "Not available", "Holiday", "Bank holiday"),
    *("=NA()", "#N/A", "#N/A N/A", "#NA", "#NV", "#N/D", "#N/D!", "#I/T", "#N/B", "#SAKNAS!"),
    *("#PUUTTUU!", "#YOK", "#Н/Д", "k.A.", "n.v.", "Kein Wert vorhanden", "b.d.", "Brak", "н/д"),
    *("нет данных", "无", "無", "无数据", "なし", "欠損", "없음"),
)
"""Whole cells, as written."""

MONTHS = (
    "jan|jän|ene|gen|sty|oca|янв",
    "feb|f[eé]v|lut|şub|фев",
    "mar|mär|mrz|mrt|maa|мар",
    "apr|avr|abr|kwi|nis|апр",
    "may|mai|mag|mei|maj|ма[йя]",
    "jun|juin|giu|cze|haz|июн",
    "jul|juil|lug|lip|tem|июл",
    "aug|ao[uû]|ago|sie|ağu|авг",
    "sep|set|wrz|eyl|сен",
    "oct|okt|ott|out|paź|eki|окт",
    "nov|lis|kas|ноя",
    "dec|dez|déc|dic|des|gru|ara|дек",
)
"""How each month's name starts, with its accents."""

LETTER = "a-zß-ɏͰ-ԯ"
"""Of the scripts that put spaces between words."""

EDGE = f"(?!(?<=[{LETTER}])[{LETTER}])"
"""Matches anywhere but between two such letters."""

_UNDENIED = "".join(
    rf"(?<!\b{word}[ -])" for word in ("non", "not", "ex", "excl.", "excluding", "ohne", "hors")
)


def unaccented(text: str) -> str:
    """Without accents, and with ordinary characters for full-width ones."""
    if text.isascii():
        return text
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)


def folded(text: str) -> str:
    """The form in which texts are matched."""
    return " ".join(unaccented(text[:1000]).lower().replace("’", "'").split())


def spaced(text: str) -> str:
    """`folded`, with the words of "us_fwd" and "usFwd" apart."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", text[:1000]))


@cache
def pattern(*concepts: str) -> str:
    """A regular expression for any word of these concepts."""
    words = [word.strip() for concept in concepts for word in WORDS[concept].split(",")]
    return unaccented(f"(?:{'|'.join(words)})".replace(" ", "[ .-]?"))


def mentions(texts: Iterable[str], *concepts: str) -> bool:
    """Whether any of the texts has a word of these concepts that it does not deny."""
    word = re.compile(_UNDENIED + EDGE + pattern(*concepts) + EDGE)
    return any(word.search(spaced(text)) for text in texts)


def meaning(word: str, concepts: Iterable[str]) -> str | None:
    """The first of the concepts that all of `word` spells."""
    word = folded(word)
    return next((each for each in concepts if re.fullmatch(pattern(each), word)), None)
