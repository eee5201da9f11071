"""One instrument a file. What none of them recognises is read as a plain table."""

from types import ModuleType

from ...registry import Registry

# Each module has `recognises(sheets)` and `read(sheets, layout, notes)`.
READERS: Registry[ModuleType] = Registry(
    __name__,
    {
        "Keithley 4200": "keithley",
        "Keysight EasyEXPERT": "easyexpert",
        "IC-CAP MDM": "mdm",
        "LabVIEW": "labview",
    },
)
