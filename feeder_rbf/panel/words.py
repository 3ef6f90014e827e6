"""The words by which people head their columns and name their sheets: the one table of synonyms.

Each is a regular expression for `says`, which matches whole words in lower case.
"""

import re
import unicodedata


def says(text: str, *patterns: str) -> bool:
    """Tell whether a whole word, or run of words, of a name like `numCustomersOut` fits any."""
    text = unicodedata.normalize("NFKC", text)
    spaced = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", text)
    return re.search(rf"\b(?:{'|'.join(patterns)})\b", " ".join(spaced.lower().split())) is not None


# Names
FEEDER = r"feeders?|fdr|circuits?|ckt|line"
FEEDER_ALONE = r"^(feeder|fdr|circuit|ckt)s?( ?(id|no|num|number|code|name))?$"
WHOLE_SYSTEM = r"system|totals?|all|overall|company|utility|network|sum|combined"
SUBTOTAL = r"(sub ?)?totals?"
SUBSTATION = r"sub ?stations?|sub|subst|stn|ss"
IDENTIFIER = r"id|no|num|number|code|name|feeder|fdr|circuit|ckt|station|substation"
# These make a measure of an identifier's word: "number of poles", "station pressure".
MEASURE = r"of|per|miles|km|cust\w*|pressure|elev\w*|lat\w*|lon\w*"

# People. Such text is never a feature, a group or a name of feeders.
PERSONAL = (
    r"(first|last|full|sur|given|family|cust\w*|user|account|member|tech\w*|employee) ?names?"
    r"|callers?|contacts?|persons?|(land|home)owners?|residents?|tenants?|occupants?"
    r"|engineers?|managers?|supervisors?|forem[ae]n|foresters?|arborists?|inspectors?|planners?"
    r"|dispatchers?|technicians?|(line|patrol|trouble)m[ae]n|poc|(crew|team) lead\w*|assigned to"
    r"|users?|editor|responsible"
    r"|(report|enter|creat|updat|modifi|edit|approv|inspect|check|review|complet|call|sign)ed by"
    r"|owners?|^(key |largest )?customer$"
    r"|(tele|cell)?phones?|tel|mobile|fax|e ?mails?|addr\w*|(account|acct|meter) (no|num\w*|id)"
    r"|remarks?|comments?|notes?|memo|narrative|ssn|birth\w*"
)

# Times
TIME = r"date\w*|\w*time\w*|day|start\w*|end|off|on|beg[aiu]n|completed?|done|when"
NOT_A_TIME = r"min\w*|id"
DATE = r"date|day"
PERIOD = r"years?|yr|fy|fiscal|periods?|quarter|qtr|month|week|date|day"
PERIOD_ALONE = r"^(fiscal )?(year|yr|fy|period|quarter|month|week|date|day)$"
TIME_SPAN = r"years|since|until|ago|ages?|old|elapsed"
START = r"start\w*|beg[aiu]n\w*|off|out|from|occur\w*|open\w*|trip\w*"
END = r"end\w*|on|restor\w*|to|clos\w*|finish\w*|energi[sz]ed"
CLOSED = r"clos\w*"
NOT_AN_END = (
    r"etr|ert|eta|est|estimated?|expected|dispatch\w*|arriv\w*|assign\w*|updated?|modified|created"
    r"|edited|entered|reported|logged"
)
NOT_DONE_YET = r"plan\w*|sched\w*|due|next|target|forecast|invoice\w*|paid|created|updated?"
EDITION = r"^(data |inventory )?((as ?of|as ?at|edition|snapshot)( date| year)?|year)$"
COMPLETED = r"complet\w*|done|finish\w*|end"
DURATION = r"dur\w*|elapsed|(outage|interruption) length|time to restor\w+|ttr"
DURATION_AS_CLOCK = r"duration|length"
OTHER_DURATION = r"response|travel|[cs]aidi"
DURATION_UNIT = r"min\w*|hours|hrs|secs|seconds"
MINUTES = r"min\w*"
DAYS = r"days"

# Outages
OUTAGE = r"outages?|interrupt\w*|faults?|failures?|incidents?|trouble"
FAILURES = rf"{OUTAGE}|events?|ignitions?|trips"
FAILURES_ALONE = rf"^({FAILURES})$|unplanned|forced|sustained"
CODE = r"code|type|class|level|category"
COUNT = r"count"
EVENT_ID = rf"{OUTAGE}|events?|ticket|job|order|id|ref\w*"
RESTORED = r"restor\w*"
INDEX = r"[scm]ai[df]i"
OUTCOME = rf"{INDEX}|cmi|ci|cml|outages?|faults?|failures?|interrupt\w*|affected|minutes"
EARLIER = r"last|prev\w*|prior|past|lag\w*|before|since|\d{4}"
OBSERVED = r"observed"
CAUSE = r"causes?|reason"
CAUSE_ALONE = r"^(outage |primary |main )?cause$"
CONDITIONS = r"weather|conditions?"
SUB_CAUSE = r"sub|secondary|detail\w*"

# Customers
CUSTOMERS = r"cust\w*|consumers?|meters|clients?|premises|accounts"
CUSTOMERS_ALONE = r"^(total )?customers( served)?$"
CUSTOMER_MINUTES = rf"({CUSTOMERS}).* (min\w*|hours?|hrs|secs?|seconds)|cmi|cml|chi|ci min\w*"
CI = r"ci"
CUSTOMERS_INTERRUPTED = rf"{CI}|({CUSTOMERS}) ({OUTAGE}|out|affected)"
AFFECTED = rf"affected|interrupted|{CI}|^((n|no|num|number|total) )?(out|off|impacted)$"
WITHOUT_SUPPLY = r"out|off|affected|interrupted|impacted"
NOT_AFFECTED = r"served|id|calls?|min\w*|phases?|phone|percent|pct"
SERVED = r"served"
ALL_CUSTOMERS = r"served|total|count"
SOME_CUSTOMERS = rf"{CUSTOMER_MINUTES}|{OUTAGE}|per|out|critical"
CUSTOMER_CLASS = r"critical|res|residential|commercial|industrial|medical|priority|key"
NOT_OF_ONE_FEEDER = r"per|system"

# Lines
MILES = r"miles?|mi"
LENGTH = rf"{MILES}|mileage|length|len|kms?|metres|kilomet\w+|feet|footage|ft|kft"
RATIO = r"per|share|pct|percent"
OVERHEAD = r"oh|ovhd|overhead|aerial"
UNDERGROUND = r"ug|underground|cable|buried"
LATERAL = r"laterals?"
EXPOSURE = r"exposure"
IN_SERVICE = r"in service|commission\w*|energi[sz]ed"
RETIRED = r"retire\w*|decommission\w*|out of service|abandoned"
LATITUDE = r"lat|latitude"
LONGITUDE = r"long?|lng|longitude"
NORTHING = r"y|north\w*"
EASTING = r"x|east\w*"
GIS_BOOKKEEPING = r"object ?id|fid|global ?id|shape (st)?leng\w*|geometry miles"

# Trims and other work
TRIM_ITSELF = r"trim\w*|prun\w*"
TRIM = rf"{TRIM_ITSELF}|veg\w*|clearing|clearance|cycle|vm"
CUT = r"cut"
WORK = r"works?|jobs?|remed\w+|treatments?|mitigations?|program\w*|projects?|activity|harden\w*"
KIND = r"kind|type|category|scope"
NOT_A_KIND = r"status|id|no|number|order|crew"
MILES_DONE = r"done|treated|complet\w*|worked|actual"
MILES_IN_ALL = r"total|feeder|circuit|plan\w*|cum\w*|ytd"
TREATED_SHARE = r"^(observed )?treated \w+"
MONEY = r"costs?|prices?|spend|spent|invoice\w*|paid|amount|usd|dollars"
NOT_PAID = r"per|unit|cum\w*|ytd|running|to date|budget\w*|estimate\w*"

# Statuses
STATUS = r"status|stage|disposition|(un)?planned|cancel\w*|void\w*|retired|active|valid|exclu\w+"

# Weather
WIND = r"winds?"
GUST = r"gusts?"
THUNDER = r"thunder\w*|lightning"
PRECIPITATION = r"precip\w*"
RAIN = r"rain\w*"
SNOW = r"snow\w*"
WEATHER = rf"{WIND}|{GUST}|{THUNDER}|{PRECIPITATION}|{RAIN}|{SNOW}|temp\w*"
PASSING_WEATHER = r"(wind|gust|rain|precip|snow|storm|thunder|lightning|temperature)\w*"
MINOR_WEATHER = r"dir\w*|deg\w*|avg|mean|min|chill|forecast|ground|prob\w*"
STATION = r"stations?|site|location"
STATION_NAME = rf"{STATION}|name"
OFFICIAL_WEATHER = (
    r"date|station|name|frshtt|mxspd|wt \d+|wsf\w*|element|datatype|value|(daily|present) weather"
    r"|(hourly|daily peak|daily sustained) wind speed"
)

# Headers that tell what a sheet is, or is not
NEVER_IN_WORK = rf"causes?|{OUTAGE}|{CUSTOMER_MINUTES}|{RESTORED}"
NEVER_IN_WEATHER = rf"{OUTAGE}|causes?|feeder|circuit"

# The names of sheets and files
TELLING_SHEET = r"outages?|interruptions?|trim\w*|prun\w*|inventory|feeders|circuits|weather"
LOG_SHEET = rf"{OUTAGE}|log|events?"
NOT_A_TRIM_SHEET = rf"{MONEY}|plans?|planned|schedule\w*|budget\w*"
NOT_A_WORK_SHEET = rf"{OUTAGE}|inventory|segments?|plans?|planned|schedule|committed|proposed"

# What cells say
SIMULATED = r"simulated|synthetic"
USUAL_CAUSE = r"trees?|veg\w*|animals?|wildlife|equip\w*|lightning|unknown|wind\w*|weather|vehicle"
CAUSE_GROUPS = {
    "trees": r"trees?|veg\w*|limbs?|branch\w*",
    "animals": r"animals?|wildlife|squirrels?|birds?",
    "weather": r"weather|lightning|winds?|storms?|ice|snow",
}
REMEDY = (
    r"covered (conductors?|wire)|tree wire|spacer cable|underground\w*|reconductor\w*|harden\w*"
    r"|(animal|wildlife|squirrel|bird) (guard|protect)\w*|(hazard|danger) trees?|tree removals?"
    r"|enhanced veg\w*|evm|arrest[eo]rs?|(pole|conductor|insulator) replace\w*"
)

# An inventory of segments
SEGMENT = r"seg\w*|sections?|spans?"
SEGMENT_NAME = r"seg\w*|sections?|span (id|no|number)"  # "Spans" alone is a count
AMOUNT = r"miles|mi|km|feet|length|count|total|poles|spans|customers"
AVERAGE = r"mean|avg|average|density|age"
SURE_EDITION = r"as ?of|as ?at|edition|snapshot"

# A plain table of daily weather, whose headers often run words together
ANY_GUST = r"(?!august)\w*gust\w*"
ANY_WIND = r"\w*wind(?!ow)\w*"
HIGHEST = r"max|maximum|highest"
PEAK_WIND_ALONE = (
    rf"^((winds?|windspeed|speed|spd|{HIGHEST}|peak|top|fastest|high|sustained|daily|day|of|in|at"
    r"|tenths|mph|knots?|kts?|kn|kmh?|km?ph|hr?|m|m?s|mps|\d+)\b ?)+$"
)
BESIDE_THE_WEATHER = (
    r"(wind|gust|thunder|lightning)?(dir|deg|bearing|chill|mean|av|min|time|flag|attr|qual|prob"
    r"|chance|risk|pct|percent|dist|factor|source|run)\w*"
)
