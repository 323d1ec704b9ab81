"""One invented batch, laid out in the ways that instruments' software has. The tea is diluted 20 times."""

AREAS = {
    ("Std 1", "Caffeine"): 1000, ("Std 1", "Theobromine"): 400,
    ("Std 2", "Caffeine"): 2000, ("Std 2", "Theobromine"): 800,
    ("Tea", "Caffeine"): 1500, ("Tea", "Theobromine"): 250,
}  # fmt: skip
_RUNS = [("Std 1", 1, 1000, 400), ("Std 2", 1, 2000, 800), ("Tea", 20, 1500, 250)]


def each_run(form, before="", after=""):
    """The form filled in for each run: its name, number, dilution, two areas and their total."""
    runs = (form.format(run=run, n=n, d=d, a=a, b=b, t=a + b) for n, (run, d, a, b) in enumerate(_RUNS, 1))
    return before + "".join(runs) + after


_LONG = "{run};Caffeine;3,5;{a};{d}\n{run};Theobromine;2,25;{b};{d}\n"
_PAGE = ",,Caffeine,,Theobromine,\nSample Name,Dil.,RT,Area,RT,Area\n,,min,mAU*s,min,mAU*s\n"
LAYOUTS = {
    "German": each_run(_LONG, "Messung vom 3. Mai\n\nProbe;Substanz;RZ [min];Peakfläche;Verd.\n", "Summe;;;5950;\n"),
    "French": each_run(_LONG, "Échantillon;Composé;Temps de rétention;Aire;Facteur de dilution\n"),
    "Spanish": each_run(_LONG, "Muestra;Analito;Tiempo de retención (min);Área;Dilución\n", "Promedio;;;991,7;\n"),
    "seconds": each_run(
        "{run},Caffeine,210,{a},1:{d}\n{run},Theobromine,135,{b},1:{d}\n", "Sample,Peak,RT (s),Area,DF\n"
    ),
    "names only once": each_run("{run},{d},Caffeine,{a}\n,,Theobromine,{b}\n", "Sample,Dilution,Component,Response\n"),
    "a block for each run": each_run(
        "Sample Name:\t{run}\nInjected:\t2026-05-13 08:{n}0\nDilution:\t{d}\n\nPeak Name\tRet. Time\tArea\n"
        "Caffeine\t3.5\t{a}\nTheobromine\t2.25\t{b}\nTotal\t\t{t}\n\n"
    ),
    "facts under each block": each_run("Sample: {run}\nName,Area\nCaffeine,{a}\nTheobromine,{b}\nDilution: {d}\n\n"),
    "facts between the rows": each_run(
        "Dilution:,{d}\n{run},Caffeine,{a}\n{run},Theobromine,{b}\n", "run,compound,area\n"
    ),
    "titles name the runs": each_run(
        "{run}\nDilution = {d}\nCompound,RT,Area\nCaffeine,3.5,{a}\nTheobromine,2.25,{b}\n\n"
    ),
    "Empower": each_run(
        '"SampleName"\t"Vial"\t"Injection"\t"Dilution"\n"{run}"\t"{n}"\t1\t{d}\n"#"\t"Name"\t"RT"\t"Area"\t"% Area"\n'
        '1\t"Theobromine"\t2.25\t{b}\t25\n2\t""\t2.9\t11\t1\n3\t"Caffeine"\t3.5\t{a}\t74\n'
    ),
    "OpenLab": each_run(
        "Data file:,,,\nSample name:,{run},Operator:,AB\nMultiplier:,{d},Inj. volume:,5.0\nSignal:,DAD1A\n"
        "RT [min],Type,Area,Area%,Name\n2.25,BB,{b},25,Theobromine\n3.5,BV,{a},75,Caffeine\n,Sum,{t},,\n\n"
    ),
    "a block for each compound": each_run(
        "{run},{d},3.5,{a}\n", "Compound: Caffeine\nName,Dilution,RT,Area\n", "Mean,,3.5,1500\n"
    )
    + each_run("{run},{d},2.25,{b}\n", "\nCompound: Theobromine\nName,Dilution,RT,Area\n", "Mean,,2.25,483\n"),
    "titles name the compounds": each_run("{run},{d},{a}\n", "Caffeine\nSample,Dilution,Area\n")
    + each_run("{run},{d},{b}\n", "\nTheobromine\nSample,Dilution,Area\n"),
    "compounds across": each_run("{run},{d},3.5,{a},2.25,{b}\nPage {n} of 3\n" + _PAGE, _PAGE).removesuffix(_PAGE),
    "quantities over compounds": each_run(
        "{run},{d},{a},{b},3.5,2.25\n",
        ",,Area,,Ret. Time,\nSample,Dilution,Caffeine,Theobromine,Caffeine,Theobromine\n",
    ),
    "names in the headings": each_run(
        "2026-05-13 08:{n}0;{run};{d};{a};1.5;{b};2.5\n",
        "Determination start;Ident;Dilution;Anions.Caffeine.Area;Anions.Caffeine.Concentration;Anions.Theobromine.Area;"
        "Anions.Theobromine.Concentration\n",
    ),
    "runs across": "Peak areas\nCompound,Std 1,Std 2,Tea\nDilution,1,1,20\nCaffeine,1000,2000,1500\n"
    "Theobromine,400,800,250\n",
    "groups of runs across": ",Std 1,,Std 2,,Tea,\nDilution,1,,1,,20,\nAnalyte,RT,Area,RT,Area,RT,Area\n"
    "Caffeine,3.5,1000,3.5,2000,3.5,1500\nTheobromine,2.25,400,2.25,800,2.25,250\n",
    "a sequence and its results": each_run("{n},{run},{d}\n", "Sequence\nLine,Sample Name,Dilution\n")
    + each_run("{run},Caffeine,{a}\n{run},Theobromine,{b}\n", "\nResults\nSample Name,Peak Name,Area\n")
    + "\nCalibration\nPeak Name,Slope,Intercept,R2\nCaffeine,1000,0,0.9999\nTheobromine,400,0,0.9998\n",
    "tables side by side": each_run(
        "{run},{d},{a},,{run},{d},{b}\n", "Caffeine,,,,Theobromine,,\nSample,Dilution,Area,,Sample,Dilution,Area\n"
    ),
    "quantities over detectors over compounds": each_run(
        "2026-05-13 08:{n}0,{run},{d},1.5,2.5,{a},{b}\n",
        "Method 7,Sample Name,Dilution,Concentration,,Area,\nDetectors,,,TCD A,TCD B,TCD A,TCD B\n"
        "Time (local),,,Caffeine,Theobromine,Caffeine,Theobromine\n",
    ),
    "laid out with spaces": each_run(
        "Sample Name : {run}\nDilution    : {d}\n\n  Peak  Ret. Time       Area  Mark  Name\n"
        "  ----------------------------\n"
        "     1       2.25  {b:9}        Theobromine\n     2        3.5  {a:9}  V     Caffeine\n\n"
    ),
}
