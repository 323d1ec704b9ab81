"""Small invented exports, and ways to read them."""

import io
import zipfile

import pytest
import xlsxwriter

from labcal.engine.errors import InputError
from labcal.readers import File, ReadOptions, read

PEAK_TABLE = """\
run,type,level,acquired,compound,area,rt,dilution
Cal 1,calibration,L1,2026-03-14T07:24:00,Tréhalose,1250.5,4.892,
Cal 1,calibration,L1,2026-03-14T07:24:00,"1,2-Dichloroethane",98000,3.997,
Well 7,sample,,2026-03-14T19:48:00,Tréhalose,ND,,2.5
Well 7,sample,,2026-03-14T19:48:00,"1,2-Dichloroethane",1234567.25,4.001,2.5
"""

# Quinine's response ratio is its concentration over 10.
MASSHUNTER = """\
Sample,,,,,,,Quinine Method,,Quinine Results,,,,,Qualifier (325.2 -> 81.0) Method,\
Qualifier (325.2 -> 81.0) Results,,Quinine-d3 (ISTD) Results,
,,Name,Data File,Type,Level,Acq. Date-Time,RT,Area,RT,Area,MI,Final Conc.,Accuracy,Rel. Resp.,Area,Ratio,RT,Resp.
,,Low,low.d,Cal,A,3/4/2026 9:05 am,2.500,777,2.511,1000,False,1.0000,100.0,40.0,410,41.0,2.498,10000
,,Middle,middle.d,Cal,B,3/4/2026 9:20 am,2.500,777,2.512,5500,False,5.0000,100.0,40.0,2200,40.0,2.499,11000
!,,High,high.d,Cal,C,3/4/2026 9:35 am,2.500,777,2.513,18000,True,20.0000,100.0,40.0,7020,39.0,2.497,9000
,,Tonic,tonic.d,Sample,,3/4/2026 1:50 pm,2.500,777,2.514,8000,False,8.0000,,40.0,3200,40.0,2.501,10000
"""


def reading_of(*contents, **options):
    files = [
        File(f"export{number or ''}.txt", data.encode() if isinstance(data, str) else data)
        for number, data in enumerate(contents)
    ]
    return read(files, ReadOptions(**options))


def table_of(*contents, **options):
    return reading_of(*contents, **options).table


def refusal_of(*contents, **options):
    with pytest.raises(InputError) as refusal:
        reading_of(*contents, **options)
    return str(refusal.value)


def peak_in(table, run, compound):
    return next(peak for peak in table.peaks if (peak.run, peak.compound) == (run, compound))


def stated_in(table, compound):
    return next(each for each in table.compounds if each.name == compound)


def substance(table):
    """The runs and peaks, without where in the file they stood."""
    peaks = {(p.run, p.compound): (p.area, p.height, p.rt, p.nominal, p.reported, p.manual) for p in table.peaks}
    return table.runs, peaks


def tabbed(text):
    """Tab-separated text, written with bars so that it can be read here."""
    return text.replace("|", "\t")


def workbook(**sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return out.getvalue()


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def enviroquant(run="V001.D", sample="Well 7", response=40000, found="10.00"):
    return f"""\
                 Quantitation Report    (QT Reviewed)

  Data File : C:\\DATA\\{run}                 Vial: 3
  Acq On    : 14 Mar 2026   4:05 pm                    Operator: AB
  Sample    : {sample}                                 Inst    : MS 2
  Misc      :                                          Multiplr: 1.00

  Internal Standards                   R.T. QIon  Response  Conc Units Dev(Min)
   --------------------------------------------------------------------------
     1) Fluorobenzene               5.100   96   200000    50.00 ug/L     0.00
     5) Chlorobenzene-d5            9.300  117   150000m   25.00 ug/L     0.01

   System Monitoring Compounds
     6) Toluene-d8                  7.200   98   180000    48.00 ug/L     0.00
     Spiked Amount     50.000   Range  80 - 120    Recovery   =   96.00%

   Target Compounds                                                   Qvalue
     2) Vinyl chloride              0.000             0      N.D. d
     3] Benzene                     4.800   78 {response:8}m   {found} ug/L #    91
     7) 1,2,4-Trimethylbenzene     11.050  105      310    Below Cal  #    40
   --------------------------------------------------------------------------

   (#) = qualifier out of range (m) = manual integration (+) = signals summed
"""
