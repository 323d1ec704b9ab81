"""A small invented export in each format that labcal reads, by the format's name."""

import json

from tests.readers.layouts import LAYOUTS
from tests.support import exports
from tests.support.exports import tabbed, workbook


def _measurement(sample, injection, channel, peaks, **custom):
    return {
        "device control aggregate document": {
            "device control document": [{"detector wavelength setting": {"value": channel, "unit": "nm"}}]
        },
        "sample document": {"sample identifier": sample, "custom information document": custom},
        "injection document": {"injection identifier": injection, "injection time": f"2026-05-13T08:{injection}0:00"},
        "processed data aggregate document": {"processed data document": [{"peak list": {"peak": peaks}}]},
    }


def _peak(name, area, code="BB"):
    return {
        "written name": name,
        "peak area": {"value": area, "unit": "mAU.s"},
        "retention time": {"value": 210.0, "unit": "s"},
        "peak start": {"value": 204.0, "unit": "s"},
        "peak end": {"value": 3.7, "unit": "min"},
        "custom information document": {"IntType": code, "Amount": area / 100, "PeakLevel": "2"},
    }


_MEASUREMENTS = [
    _measurement("Std", "1", 254, [_peak("Caffeine", 1000.5)], SampleType="Standard", Level="2"),
    _measurement("Tea", "2", 254, [_peak("Caffeine", 1500, "Bb"), _peak("", 3)], **{"dilution factor setting": 20}),
    _measurement("Tea", "2", 280, [_peak("Caffeine", 90)]),
]
ASM = json.dumps(
    {
        "$asm.manifest": "invented",
        "liquid chromatography aggregate document": {
            "liquid chromatography document": [
                {"measurement aggregate document": {"measurement document": _MEASUREMENTS}}
            ]
        },
    },
    indent=1,
)
TWO_SIGNALS = """\
                 Quantitation Report    (QT Reviewed)
  Data File : E007.D
  Acq On    : 13 May 2026  10:15 am
  Sample    : Soil 4
  ALS Vial  : 7   Sample Multiplier: 5

        Compound         RT#1     RT#2     Resp#1    Resp#2    ng/mL     ng/mL
   Internal Standards
   1) Bromonitrobenzene  2.105    2.410    900000    800000   50.000    50.000
   System Monitoring Compounds
   2) TCMX               3.101    3.502    400000    350000   19.500    20.100
   Spiked Amount    20.000                      Recovery   =   97.50%  100.50%
   Target Compounds
   3) Aldrin             5.210    5.980f    12000   1.5E6m     1.200     1.900m#
   4) Dieldrin           0.000    7.100         0      3000     N.D. d   0.300
   (f)=RT Delta > 1/2 Window  (#)=Amounts differ by > 25% (m)=manual int.
"""
CHEMSTATION_SIGNAL = """\
Signal {0}: {1} A, Front
RetTime  Type     Area     Amt/Area    Amount   Grp   Name
 [min]          [Hz*s]                 [ug/L]
-------|------|----------|----------|----------|--|------------------
  5.250 MM     {2:10.5f} 2.00000e-3    0.80000    Lambda cyhalothrin
Totals :                               0.80000
"""
CHEMSTATION = (
    "Data File C:\\Data\\007.D\nSample Name: Soil 4\n==========\nInjection Date : 5/13/2026 10:15:00 AM\nDilution : 5\n"
    + CHEMSTATION_SIGNAL.format(1, "ECD1", 400.5)
    + CHEMSTATION_SIGNAL.format(2, "ECD2", 380.25)
    + "*** End of Report ***\n"
)
# PFOA's curve is 2·x + 1, and the second sample's result is 10 times what that gives.
LIMS = "LIMS EXPORT FILE:\n" + "".join(
    f"{run},{run},,,,,,13-May-26,10:{minute}:00\n"
    f"1,PFOA,30,7.01,0,210.5,4500,21.0000,bb,{found},0,413 > 369,,0,,,,,,,,0,7.01,0,0,0,6.96,7.05,210.5,0,,0,,,,\n"
    for run, minute, found in (("a", 10, "10.0000"), ("b", 30, "100.000"))
) + "Compound 1 name: PFOA\nCalibration curve: 2 * x + 1\nCurve type: Linear\n"  # fmt: skip
XML = """\
<QUANDATASET><SAMPLELISTDATA>
<SAMPLE name="a" type="Analyte" dilutionfac="10.0" extractvolume="0.0" userdilutionfac="2.0" initamount="4.0">
<COMPOUND name="PFOA">
<PEAK area="210.5" foundrt="7.01" startrt="6.96" endrt="7.05" startht="12.5" endht="0" chromtrace="413 &gt; 369"/>
</COMPOUND></SAMPLE></SAMPLELISTDATA></QUANDATASET>
"""


def tracefinder_sheet(title, first, second):
    return [["", title], ["Data File", "Sample Type", "PFOA"], ["c1", "Cal Std", first], ["s1", "Unknown", second]]


FORMATS = {
    "Peak table": exports.PEAK_TABLE,
    "Results table": LAYOUTS["a block for each run"],
    "Allotrope ASM": ASM,
    "Agilent MassHunter batch table": exports.MASSHUNTER,
    "Agilent MassHunter report": "Sequence Table\nData File,Type\na.d,Sample\nTarget Compound,Retinol,,\n"
    "Data File,Resp,Final Conc\na.d,1200,1.25\n",
    "Agilent EnviroQuant report": TWO_SIGNALS,
    "Agilent ChemStation report": CHEMSTATION,
    "Waters TargetLynx summary": tabbed("Compound 1:  PFOA\n|Name|Type|RT|Area|Factor1\n1|a|Analyte|7.01|210.5|10\n"),
    "Waters TargetLynx LIMS export": LIMS,
    "Waters TargetLynx XML": XML,
    "SCIEX OS or MultiQuant": "Sample Name,Component Name,Area,IS Name,IS Area\na,PFOA,210.5,M8PFOA,9000\n",
    "SCIEX Analyst": "Sample Name,Analyte Peak Name,Analyte Peak Area,Use Record\na,PFOA,210.5,1\n",
    "Thermo Xcalibur": "Component Name,Curve Index\nPFOA,Linear\n\nFilename,Area,RT\na,210.5,7.01\n",
    "Thermo TraceFinder": "Compound,Filename,Area,Calculated Amt,Sample Amt\nPFOA,a,210.5,1.250,12.50\n",
    "Thermo TraceFinder summary": ",Area\nData File,Sample Type,PFOA\na,Unknown,210.5\n",
    "Shimadzu, by compound": tabbed("ID#|1\nName|PFOA\n|Data Filename|Ret. Time|Area\n1|a.lcd|7.01|210\n"),
    "Shimadzu, by injection": tabbed(
        "[Header]\nData File Name|a.qgd\n[MS Quantitative Results]\n# of IDs|2\nID#|Name|Mass|Ret.Time|Area\n"
        "1|Serine|132|10.86|1450\n2|Serine|116|10.86|1710\n"
    ),
    "Skyline report": "Molecule Name,Replicate Name,Area,Retention Time\nPFOA,a,210.5,7.01\n",
    "Thermo Chromeleon": workbook(
        Summary=[
            ["No.", "Injection Name", "Area", "Area"], ["", "", "µS*min", "mAU*min"], ["", "", "CD_1", "UV_1"],
            ["", "", "Nitrate", "Nitrate"], [1, "Tap", 1.25, 8.5],
        ]
    ),
}  # fmt: skip
