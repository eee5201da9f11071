"""The words that names are made of. A new spelling is one more word here."""


def _meanings(**words: str) -> dict[str, str]:
    """Map each of the space-separated spellings to its meaning, which is the argument's name."""
    return {word: meaning for meaning, spellings in words.items() for word in spellings.split()}


# Letters that take a subscript, as in Vgs, and may end a word, as in DrainI.
SYMBOLS = _meanings(v="v u", i="i", j="j", c="c")
SUBSCRIPTS = _meanings(
    g="g gg bg tg fg",
    d="d dd",
    s="s ss",
    b="b",
    gs="gs bgs tgs",
    sg="sg",
    ds="ds",
    sd="sd",
    bs="bs",
    gd="gd dg",
    a="a",
    k="k",
    ak="ak",
    forward="f",
    reverse="r",
    plain="p m",
    derived="t th on off oc sc fb mp",
)
QUANTITIES = _meanings(
    v="volt volts voltage voltages potential spannung tension voltaje tensao tensione napiecie 电压 電圧 напряжение",
    i="amp amps ampere amperes amperage cur curr current currents strom stromstarke courant intensite corriente "
    "intensidad corrente photocurrent 电流 電流 ток",
    j="density dichte densite densidad",
    c="cap capacitance capacity kapazitat capacite capacitancia capacidad",
    time="time times timestamp elapsed clock zeit temps tiempo tempo seconds",
    temperature="temp temperature temperatur temperatura",
    w="width weite breite largeur ancho anchura",
    l="length lange laenge longueur longitud largo",
    area="area flache flaeche",
    curve="curve illumination",
)
# These mean something only as a word of their own.
ABBREVIATIONS = _meanings(w="w wg wch", l="l lg lch", temperature="t")
TERMINALS = _meanings(
    g="gate backgate topgate bg tg grille puerta compuerta",
    d="drain channel kanal canal drenador drenaje dreno",
    s="source src fuente",
    b="bulk body sub subs substrate",
    a="anode anodo",
    k="cathode kathode catodo",
)
TAGS = _meanings(
    magnitude="abs absolute magnitude",
    measured="meas measured measure reading read readback sense sensed monitor actual gemessen",
    set="set setpoint applied app programmed prog force forced sourced nominal target soll",
    bias="bias",
    dark="dark dunkel obscurite oscuridad",
    light="light lit illuminated illum photo sun hell lumiere luz",
    forward="forward fwd",
    reverse="reverse rev backward bwd",
    leakage="leak leakage",
    start="start begin from initial first",
    stop="stop end final last",
    step="step steps increment stepsize",
    # A figure that was worked out from a reading, or a setting of the instrument.
    derived="std stdev stddev dev deviation err error sigma unc uncertainty sem var variance noise sqrt root log ln "
    "lg10 per norm normalized normalised fit fitted model sim simulated calc smooth smoothed limit compliance comp "
    "range min max minimum maximum delta diff slope derivative power resistance mobility threshold ratio offset "
    "status points rate delay resolution fractional pulse ac amplitude rms squared open short peak stress",
    plain="of the to de du la en in value values data mean avg average dc smu ch chan keithley diode device dut sample "
    "junction cell pixel active contact chuck stage ambient measurement test back top bottom front const constant "
    "fixed level sweep swept held name no raw relative total x y up down",
)
SIDES = {"back": r"(?i)back|bottom|bg", "top": r"(?i)top|front|tg|fg"}  # of a transistor's two gates
OUTPUT = r"(?i)(?<![a-z])([vu]_?(o|out|output|aus)|out|output|ausgang\w*|sortie|salida)(?![a-z])"
CIRCUITS = r"(?i)inverter|amplifier|oscillator|follower|mirror|latch|(?<![a-z])(vtc|nand|nor|sram)(?![a-z])"
METERS = r"(?i)smu|meter|dmm|keithley|lock.?in|(?<![a-z])ch(an|annel)?[ _.-]?\d"
# What follows one of these in a file's name is a place on a wafer, as in "site_6K".
PLACES = r"site|die|pad|well|row|col|column|pos|position|slot|field|cell|pixel"
# A temperature beside one of these is the sample's history, not the measurement's.
PROCESSING = (
    r"(?i)anneal|(?<![a-z])(ann|dep|rta|pda|pma)(?![a-z])|bak(e|ing)|cur(ed|ing)|deposit|grow|sinter|dried|drying|treat|"
    r"process|sputter|evapor|stor(ed|age)|oxid(i|a)|hot ?plate|furnace|getempert|recuit|"
    r"\d ?°?C[-_ ]*(for )?\d+ ?(min|hr?s?)(?![a-z])"
)
