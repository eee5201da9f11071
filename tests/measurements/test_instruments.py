"""Synthetic files in the layouts of instruments and scripts. Each holds the rows of `FAMILY`, or of `DIODE`."""

import numpy as np
import pytest

from .writers import text, workbook

DRAINS = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]
FAMILY = [(vgs, vds, 1e-6 * vgs * float(np.tanh(vds))) for vgs in (2.0, 4.0) for vds in DRAINS]
DIODE = [(k / 20, 1e-12 * float(np.expm1(k / 20 / 0.03))) for k in range(1, 13)]
LVM = [["LabVIEW Measurement", ""], ["Separator", "Tab"], ["***End_of_Header***"], [], ["Channels", "2"]]


def clarius(source):
    columns = {}
    for k in (1, 2):
        rows = FAMILY[6 * k - 6 : 6 * k]
        columns |= {f"DrainI({k})": [row[2] for row in rows], f"DrainV({k})": [row[1] + source for row in rows]}
    settings = [
        ["Run7"],
        ["Test Name", "vds-id"],
        ["Device Terminal", "Source", "Drain", "Gate"],
        ["Operation Mode", "Voltage Bias", "Voltage Linear Sweep", "Voltage Step"],
        ["Start/Bias", source, source, 2 + source],
        ["Stop", "N/A", 5 + source, 4 + source],
        ["Step", "N/A", 1, 2],
    ]
    return workbook(Run7=[list(columns), *zip(*columns.values(), strict=True)], Settings=settings)


TRANSISTORS = {
    "Clarius with a stepped gate": clarius(0),
    "Clarius with a raised source": clarius(1.5),
    "4155 SPREAD": text(
        [
            ['"Id-Vd"'],
            ['"VD="', "0", '"to"', "5", '"in"', "1", '"step"'],
            ['"VG="', "2", '"to"', "4", '"in"', "2", '"step"'],
            ['"NO."', '"VD"', '"ID"'],
            ['""', '"V"', '"A"'],
            *((k + 1, vds, current) for k, (_, vds, current) in enumerate(FAMILY)),
        ]
    ),
    "SweepMe!": text(
        [
            ["Time elapsed", "Timestamp", "Gate_Voltage", "Gate_Current", "Drain_Voltage", "Drain_Current"],
            ["s", "s", "V", "A", "V", "A"],
            [],
            *((k / 2, 1.7e9 + k / 2, vgs, 1e-13, vds, current) for k, (vgs, vds, current) in enumerate(FAMILY)),
        ],
        "\t",
    ),
    "QCoDeS": text(
        [
            ["# smu_gate_set", "smu_drain_set", "smu_drain_curr"],
            ['# "Gate voltage"', '"Drain voltage"', '"Drain current"'],
            ["# 2", "6"],
            *FAMILY[:6],
            [],
            *FAMILY[6:],
        ],
        "\t",
    ),
    "a legend in place of headings": text(
        [["# Column 1: gate voltage (V)"], ["# Column 2: drain voltage (V)"], ["# Column 3: Id (A)"], *FAMILY], "\t"
    ),
}
DIODES = {
    "KickStart": text(
        [
            ['"\tCommon Settings"', '"\t"', "", ""],
            ['"\t...Start"', '"\t0.05"', "", ""],
            ['"\t...Limit"', '"\t0.1"', "", ""],
            ["", "", "", ""],
            ["Index", "SMU-1 Time (s)", "SMU-1 Voltage (V)", "SMU-1 Current (A)"],
            *((k + 1, k / 3, v, i) for k, (v, i) in enumerate(DIODE)),
        ]
    ),
    "PyMeasure": text(
        [
            ["#Procedure: <__main__.IVProcedure>"],
            ["#Parameters:"],
            ["#\tMaximum Voltage: 0.6 V"],
            ["#\tCompliance: 900 \\xb5A"],
            ["#Data:"],
            ["Current (A)", "Voltage (V)", "Resistance (ohm)"],
            *((i, v, v / i) for v, i in DIODE),
        ]
    ),
    "LabVIEW with no times": text(
        [*LVM, ["Y_Unit_Label", "Volts", "Amps"], ["X_Value", "ai0", "ai1", "Comment"], *(("", *r) for r in DIODE)],
        "\t",
        decimal=",",
    ),
    "LabVIEW with a time for each channel": text(
        [
            *LVM,
            ["Y_Unit_Label", "Volts", "", "Amps"],
            ["X_Value", "Voltage", "X_Value", "Current", "Comment"],
            *((k / 2, v, k / 2, i) for k, (v, i) in enumerate(DIODE)),
        ],
        "\t",
    ),
}


@pytest.mark.parametrize("layout", TRANSISTORS)
def test_a_transistor(read, layout):
    np.testing.assert_allclose(read(TRANSISTORS[layout]).table[["vgs", "vds", "id"]], FAMILY, rtol=1e-12)


@pytest.mark.parametrize("layout", DIODES)
def test_a_diode(read, layout):
    np.testing.assert_allclose(read(DIODES[layout]).table[["v", "i"]], DIODE, rtol=1e-12)


@pytest.mark.parametrize(
    ("mode", "function", "settings", "vds"),
    [
        ("V", "VAR1'", [("Measurement.Sync.Ratio", 2), ("Measurement.Sync.Offset", 1)], [3, 5, 7]),
        ("VPULSE", "CONST", [("Measurement.Bias.Source", 0, 8), ("Measurement.Pulse.Base", 0)], [8, 8, 8]),
    ],
)
def test_easyexpert_biases_that_follow_or_pulse(read, mode, function, settings, vds):
    channels = [("Channel.VName", "Vg", "Vd"), ("Channel.Mode", "V", mode), ("Channel.Func", "VAR1", function)]
    rows = [("SetupTitle", "Id-Vg"), *(("TestParameter", *row) for row in channels + settings)]
    rows += [("DataName", "Vg", "Id"), *(("DataValue", vg, 1e-6 * vg**2) for vg in (1, 2, 3))]
    assert read(text(rows)).table["vds"].tolist() == vds


def test_an_mdm_input_follows_its_master(read):
    lines = ["BEGIN_HEADER", "ICCAP_INPUTS", "vd V D GROUND SMU1 0.1 SYNC 2 0.5 vg"]
    lines += ["vg V G GROUND SMU2 0.1 LIN 1 1 3 3 1", "ICCAP_OUTPUTS", "id I D GROUND SMU1 B", "END_HEADER"]
    lines += ["BEGIN_DB", "#vg id", "1 1e-6", "2 4e-6", "3 9e-6", "END_DB"]
    assert read("\n".join(lines).encode()).table["vds"].tolist() == [2.5, 4.5, 6.5]


@pytest.mark.parametrize("name", ["2N7000_V_GS2.dat", "chip_IdVd_Vg2V-1.txt", "out_Vg=2V_03.txt"])
def test_a_held_bias_in_the_name_tells_what_two_bare_columns_are(read, name):
    rows = [(vds / 2, 1e-4 * float(np.tanh(vds / 2))) for vds in range(12)]
    table = read(text(rows, "\t"), name).table
    np.testing.assert_allclose(table[["vgs", "vds", "id"]], [(2, *row) for row in rows])


def test_a_temperature_with_a_duration_is_the_samples_history(read):
    assert "temperature" not in read(text([("V", "I"), *DIODE]), "150C-15min_6.txt").table


def test_a_column_that_says_when_the_lamp_was_on(read):
    rows = [(v, i - lit, state) for state, lit in (("Disabled", 0), ("Enabled", 1e-5)) for v, i in DIODE]
    assert read(text([("Voltage (V)", "Current (A)", "Light"), *rows])).table["curve"].unique().tolist() == [
        "dark",
        "light",
    ]


def test_an_area_in_a_sentence_turns_a_density_into_a_current(read):
    rows = [["Soaked the cell 0.16 cm2 for 2 min"], ["Voltage (V)", "J (mA/cm2)"], *DIODE]
    np.testing.assert_allclose(read(text(rows)).table["i"], [1.6e-4 * j for _, j in DIODE])
