"""The usual headers in Chinese, Japanese, German, French, Spanish and Portuguese.

They are written as `headers.squashed` leaves them: without case, spaces or Latin accents.
"""

CALL_WORDS = "认购|認購|看涨|看漲|買權|买权|コール"
PUT_WORDS = "认沽|認沽|看跌|賣權|卖权|プット"

_OF = "(?:d[aeou]?|del|dela)?"
_PRICE = f"(?:prix|cours|precio|preco|valor|cotacao){_OF}"
_UNDERLYING = (
    "(?:标的|標的)(?:证券|资产|物|指数)?|原資産|basiswert|sousjacent|(?:activo)?subyacente"
    "|ativo(?:objeto|base|subjacente)"
)

# As in `headers.py`, the first pattern of a role is the best.
COLUMNS = (
    ("strike", "(?:行权|行權|执行|執行|履约|履約|行使|敲定)[价價]格?|(?:権利)?行使価格"),
    ("strike", f"basispreis|ausubungs(?:preis|kurs)|(?:{_PRICE})?e(?:xerci(?:ce|cio)|jercicio)"),
    ("type", "(?:期权|合约)?(?:类型|類型)|[买買][卖賣][权權]别?|认购认沽|看涨看跌"),
    ("type", "(?:プットコール|コールプット)(?:区分)?|種別|optionsart|options?typ|art|sens"),
    ("type", f"(?:tipo|type){_OF}(?:opcion|opcao|option)?"),
    ("expiry", "(?:期权|合约|契約)?(?:到期|行权|最后交易|最後交易)日期?|満期日?|sq日|取引最終日"),
    ("expiry", "verfall(?:stag|sdatum|stermin|smonat)?|falligkeit(?:sdatum|stag)?|scadenza"),
    ("expiry", f"(?:date|fecha|data)?{_OF}(?:echeance|vencimi?ento|expiracion|vcto)|maturite"),
    ("expiry", "(?:到期|合约|交割)月份(?:週別)?|限月"),
    (
        "maturity",
        "(?:剩余|剩餘|到期|距到期)(?:天数|天數|日|自然日|期限|时间)|残存(?:日数|期間)|残日数",
    ),
    ("maturity", "(?:rest)?(?:laufzeit|tage)|jours(?:restants)?|dias(?:corridos)?|plazo|prazo"),
    ("valuation_date", "(?:交易|行情|数据|报价)?日期|交易日|日付|取引日|基準日|年月日"),
    ("valuation_date", f"handelstag|stichtag|bewertungstag|date{_OF}(?:cotation|valorisation)"),
    ("valuation_date", f"(?:fecha|data){_OF}(?:sesion|valoracion|pregao|referencia|negociacao)?"),
    (
        "underlying_price",
        f"(?:{_UNDERLYING})(?:收盘|收盤|最新|现)?(?:[价價]格?|価格|終値|kurs|preis)",
    ),
    ("underlying_price", f"(?:{_PRICE})?(?:{_UNDERLYING})|{_PRICE}(?:ativo|acao)|kassakurs"),
    ("forward", "(?:期货|期貨|远期)[价價]格?|先物価格|terminkurs|futuro"),
    ("rate", "(?:无风险|無風險)?利率|金利|zins(?:satz)?|taux(?:dinteret|sansrisque)?"),
    ("rate", f"(?:tasa|taxa|tipo){_OF}(?:interes|juros)"),
    ("underlying", f"(?:{_UNDERLYING})(?:代码|代碼|名称)"),
    ("exercise", "行权方式|履约方式|ausubungsart|estilo|modelo"),
    ("symbol", "(?:合约|期权|交易|证券)*(?:代码|代碼|编码|名称|简称)|銘柄(?:コード|名称?)|codigo"),
    ("bid", "(?:最后最佳|最後最佳|申)?[买買][入一進]?[价價][格一]?|買い?気配値?|geld(?:kurs)?"),
    ("bid", f"(?:{_PRICE}|(?:melhor)?oferta{_OF})?(?:achat|acheteur|compra)|demanda|demande"),
    ("ask", "(?:最后最佳|最後最佳|申)?[卖賣][出一]?[价價][格一]?|売り?気配値?|brief(?:kurs)?"),
    ("ask", f"(?:{_PRICE}|(?:melhor)?oferta{_OF})?(?:vente|vendeur|venta|venda)|oferta|offre"),
    ("price", "(?:今|当日)?(?:结算|結算)[价價]|清算(?:値段?|価格)|(?:tagl)?abrechnungspreis"),
    ("price", f"(?:{_PRICE})?(?:compensation|liquidacion|ajuste)"),
    (
        "price",
        "(?:期权)?[价價]格|[权權]利金|価格|preis|pramie|prix|prime|precio|prima|preco|premio",
    ),
    ("last", "(?:今|期权)?(?:最新|收盘|收盤|成交|现|当前)[价價]|今?收盘|終値|現在値"),
    (
        "last",
        f"letzter(?:preis|kurs)?|schluss(?:kurs)?|dernier(?:cours|prix)?|(?:{_PRICE})?cloture",
    ),
    ("last", f"(?:{_PRICE})?(?:ultimo(?:precio|preco)?|cierre|fechamento)"),
    (
        "implied_vol",
        "(?:隐含|隱含|引伸)(?:波动率|波動率|波幅)|隐波|(?:インプライド)?ボラティリティー?",
    ),
    ("implied_vol", "(?:implizite)?volatilitat|vol(?:atilite|atilidade?)?impl(?:icit[ae])?"),
    ("implied_vol", "volatilite|volatilidade?"),
    ("volume", "成交量|出来高|取引高|売買高|umsatz|quantidade"),
    ("open_interest", "持[仓倉]量|未平[仓倉]量?|未沖銷契約[數量]|建玉(?:残高)?|offenekontrakte"),
    ("open_interest", "positionouverte|(?:interes|posicion)abiert[oa]|contratosemaberto"),
)
