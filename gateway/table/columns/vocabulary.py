"""What people call the columns of a table of orders. Names here have no spaces or punctuation."""

from shardmarket.gateway.field_table import FIELD_NAMES
from shardmarket.gateway.table.cells.intents import SWITCHES

_CHANGES = ["new_price", "new_qty", "new_id", "target_id"]
_FIELDS = [name for name in FIELD_NAMES if name != "after"]
COLUMN_NAMES = list(dict.fromkeys([*_FIELDS, "type", "date", "duration", *SWITCHES, *_CHANGES]))
SIDE_COLUMNS = {"side", "op", "type", "is_buy", "is_sell"}  # any of these may give the side

# What a column may mean besides one of ours
HARMLESS = "harmless"  # it changes no match, so it is ignored
SKIPPED = "ignore"  # at the user's word
UNSUPPORTED = "unsupported"  # a term that our orders lack: refused where a row uses it
CONTRACT = "contract"  # it tells instruments apart: refused where one symbol has two values
IDENTIFIER = "identifier"  # likewise, but a row may leave it out


def _by_name(names: dict[str, str]) -> dict[str, str]:
    return {name: meaning for meaning, each in names.items() for name in each.split()}


USUAL = {name.replace("_", ""): name for name in COLUMN_NAMES} | _by_name(
    {
        "op": "action operation command event eventtype messagetype msgtype",
        "type": "ordertype ordtype kind",
        "side": "direction buysell buyorsell bs orderside bidask",
        "tif": "timeinforce validity",
        "stp": "selftrade selftradeprevention",
        "symbol": "ticker instrument instrumentid security sym stock equity asset pair product",
        "client": "clientid clientname trader traderid account accountid user userid agent agentid"
        " owner customer participant",
        "post_only": "ispostonly makeronly",
        "id": "orderid clientorderid clordid oid ref orderref orderno ordernumber",
        "time": "timestamp ts datetime transacttime ordertime createdat submittedat",
        "date": "tradedate",
        "expires": "expiry expiresat expiretime expirytime expiration goodtill",
        "duration": "ttl",
        "price": "px limit limitprice limitpx lmtprice orderprice",
        "stop": "stopprice stoppx trigger triggerprice",
        "qty": "quantity size amount amt volume vol shares units orderqty orderquantity ordersize"
        " orderamount origqty",
        "peak": "peaksize displayqty displaysize visibleqty maxfloor",
        "tick": "ticksize",
        "lot": "lotsize",
        "reference": "referenceprice",
        HARMLESS: "fee fees commission note notes comment venue exchange status currency seq"
        " sequence value notional strategy priority latency",
    }
)

# These give way to a usual name for the same column.
LIKELY = _by_name(
    {
        "op": "msg requesttype actiontype operationtype commandtype cmd instruction",
        "type": "pricetype",
        "side": "dir transactiontype transtype bors askbid sellbuy",
        "is_buy": "buy isbid isbuyer isbuyside buyflag",
        "is_sell": "sell isask",
        "is_market": "ismkt",
        "is_ioc": "ioc immediateorcancel",
        "is_fok": "fok fillorkill",
        "stp": "stpmode selftradepreventionmode",
        "symbol": "symb tradingpair currencypair ccypair coin tradingsymbol scrip",
        "id": "identifier",
        "client": "investor acct",
        "time": "createtime creationtime createdtime placedat placedtime placingtime placementtime"
        " submittime submissiontime arrivaltime entrytime eventtime receivedat receivedtime sentat"
        " senttime sendingtime timeofday timeplaced timesubmitted timecreated timeentered",
        "date": "tradingdate tradingday createddate dateplaced",
        "expires": "expire expireat expirydate expiredate expirationdate expirationtime"
        " expirytimestamp validuntil validto validtill gooduntil goodtil goodtilldate goodtilltime"
        " gtd gtt",
        "duration": "lifetime lifespan timetolive expiresin expiresafter expireafter validfor"
        " goodfor",
        "price": "prc unitprice pricepershare shareprice limitrate",
        "stop": "stoptrigger stoplevel activationprice auxprice",
        "qty": "sz contracts nshares numshares shs qnty totalqty totalquantity",
        "peak": "displayquantity visiblequantity visiblesize icebergqty"
        " icebergsize peakqty disclosedqty disclosedquantity maxshow",
        "target_id": "origclordid origorderid originalorderid origid originalid origclientorderid"
        " oldid oldorderid cancelid cancelorderid targetorderid reforderid replaces",
        UNSUPPORTED: "cancelqty reduceby qtydelta deltaqty qtychange pricechange"
        " minqty minquantity minimumqty minimumquantity minfill minsize aon allornone"
        " reduceonly closeposition hidden execinst peg pegged pegoffset pegtype discretion"
        " discretionoffset trail trailing trailingstop trailpercent trailprice trailingdelta"
        " stoploss takeprofit tp oco ocoid ocagroup canceltime cancelat cancelledat canceledat"
        " cancelafter effectivetime goodaftertime cashorderqty quoteorderqty",
        CONTRACT: "strike strikeprice putcall putorcall callput optiontype right maturity"
        " maturitydate maturitymonthyear contractmonth deliverymonth expirymonth contractexpiry"
        " suffix symbolsfx series",
        IDENTIFIER: "isin cusip sedol figi ric conid",
    }
)

# These say nothing beside a known name, as in `Order Date`; the rest only beside some.
NEUTRAL_WORDS = set("order orders ord the original orig requested".split())
_OF_A_NAME = "id identifier no num number code name trading"
NEUTRAL_BESIDE = {
    "symbol": f"{_OF_A_NAME} stock security instrument ticker asset equity product",
    "client": _OF_A_NAME,
    "id": _OF_A_NAME,
    "qty": "no num number of stock share",
    "price": "stock",
    "side": "code flag indicator",
    **dict.fromkeys([*SWITCHES, UNSUPPORTED], "is flag"),
}
# A heading that ends in one of these may mean this, which a notice then says.
LAST_WORDS = _by_name({"symbol": "symbol ticker", "duration": "ttl", "expires": "expiry expires"})
# A heading that starts or ends with one of these is for a modify: `new_price`, `Amended Size`.
CHANGE_WORDS = set("new updated amended modified revised amend modify replace".split())
GUESSES = _by_name(
    {
        "symbol": "market contract",
        "time": "created placed submitted entered arrival epoch opentime",
        "date": "day",
    }
)
# One of these anywhere shows a result or a remark.
HARMLESS_WORDS = set(
    "fill fills filled executed exec matched remaining leaves cum avg average fee fees commission"
    " status state pnl profit updated update closing closed note notes comment comments remark"
    " remarks memo description reason cost proceeds margin".split()
)
