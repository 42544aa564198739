"""One short run, written out as each cycler would write it."""

from datetime import datetime, timedelta

import numpy as np

BEGAN = datetime(2024, 3, 25, 8, 0)
TIME_S = np.arange(40) * 36.0
CURRENT_A = np.repeat([0, 2.0, 0, -1.5], 10)
VOLTAGE_V = (3.6 + np.cumsum(CURRENT_A) / 100).round(4)
CELSIUS = 20 + np.arange(40) / 8
RUN = np.column_stack([TIME_S, CURRENT_A, VOLTAGE_V, CELSIUS])

# For each dialect: what stands above the samples, and a sample's row.
EXPORTS = {
    "bdf": ("Test Time / s,Voltage / V,Current / A,Surface Temperature T1 / degC", "{s},{v},{a},{c}"),
    "bdf-machine": (
        "test_time_second,voltage_volt,current_ampere,ambient_temperature_celsius,unix_time_second",
        "{s},{v},{a},{c},{unix}",
    ),
    "arbin": (
        "Data_Point,Test_Time,DateTime,Current,Voltage,Charge_Capacity,Temperature",
        "{n},{s},{unix},{a},{v},{ah},{c}",
    ),
    "arbin-mits": (
        "Data Point,Date Time,Test Time (s),Step Time (s),Current (A),Voltage (V),Aux_Temperature_1 (C)",
        "{n},\t{date:%m/%d/%Y %H:%M:%S}.000,{s},0,{a},{v},{c}",
    ),
    "batteryarchive": (
        "Date_Time,Test_Time (s),Cycle_Index,Current (A),Voltage (V),Environment_Temperature (C),Cell_Temperature (C)",
        "{date},{s},1.0,{a},{v},{c},",
    ),
    "maccor": (
        "Today's Date:\t1 April 2024\nRec#\tCyc#\tTestTime\tAmp-hr\tAmps\tVolts\tState\tDPt Time"
        "\tAux #1\t Units\tAux #2\t Units",
        "{n}\t0\t  0d {clock}\t{ah}\t{size}\t{v}\t{state}\t{date:%m/%d/%Y %H:%M:%S}\t-2501.7\t C \t{c}\t C ",
    ),
    "maccor-minutes": (
        "Name:\tcell\n\nRec\tTestTime\tCurrent [A]\tVoltage [V]\tMd\tDPT Time\tTemp 1 [F]\n",
        "{n}\t{minutes}\t{size}\t{v}\t{state}\t{date:%m/%d/%Y %I:%M:%S %p}\t{fahrenheit}\t",
    ),
    "neware": (
        "DataPoint,Time,Total Time,Current(µA),Voltage(mV),Date,T1(℃)",
        "{n},00:00:00,{clock},{ua},{mv},{date},{c}",
    ),
    "neware-layers": (
        "Cycle Index,Chg. Cap.(Ah)\n,Step Index,Step Type,Step Time\n"
        ",,DataPoint,Time,Total Time,Current(A),Voltage(V),Date,V1(V),T1(?)\n1,0.2,1,Rest,00:06:00,4,4,4,4,4",
        ",,{n},00:00:00,{clock},{a},{v},{date},0.0,{c}\n,2,CC Chg,00:06:00,7,7,7",
    ),
    "biologic": (
        "EC-Lab ASCII FILE\nNb header lines : 4\nAcquisition started on : {began:%m/%d/%Y %H:%M:%S}.000\n"
        "mode\ttime/s\tcontrol/V/mA\tEwe/V\tI Range\t<I>/mA\tEce/V\tTemperature/°C\t",
        "1\t{s:E}\t0\t{v:E}\t14\t{ma:E}\t0.01\t{c}",
    ),
    "basytec": (
        "~Resultfile\n~Start of Test: {began:%d.%m.%Y %H:%M:%S}\n~\n~Time[h]\tDataSet\tt-Step[h]\tU[V]\tI[A]\tT1[°C]",
        "{hours}\t{n}\t0\t{v}\t{a}\t{c}",
    ),
    "novonix": (
        '[Summary]\nCapacity (Ah): 2\n[Data]\n"Date and Time,Run Time (h),Current (A),Potential (V),Temperature (°C)"',
        '"{date:%Y-%m-%d %I:%M:%S %p},{hours},{a},{v},{c}"',
    ),
    "landt": (
        "cell id:,,\ndate_time_iso_string,test_time_s,current_A,voltage_V,temperature_1_C,temperature_2_C",
        "{date:%m/%d/%Y %H:%M:%S},{s},{a},{v},0,{c},",
    ),
    "pec": (
        "Test:,1\nCell,Total Time (Seconds),Real Time,Voltage (mV),Current (mA),Ambient temperature (°C),"
        "Cell surface temperature (°C),",
        "1,{s},{date:%m/%d/%Y %H:%M:%S},{mv},{ma},5,{c},",
    ),
    "digatron": (
        "Battery name;cell\n\nTime Stamp;Prog Time;Voltage;Current;\n;;[V];[A];",
        "{date:%m/%d/%Y %I:%M:%S %p};{clock};{v};{a};",
    ),
    "zketech": (
        "---EB Tester Software---\n*Step,Mode,Capacity,Energy\n*1-1,C-CV,0.200,0.74\n*1-2,Wait,0,0\n"
        "*1-3,D-CC,0.150,0.56\nTime(S),Cur(A),Vol(V)",
        "{s},{size},{v}",
    ),
}


def export_text(header, row, run=RUN, began=BEGAN):
    lines, ah, wh = [header.format(began=began)], 0.0, 0.0
    for n, (s, a, v, c) in enumerate(run.tolist(), 1):
        ah, wh, date = ah + abs(a) / 100, wh + abs(a) * v / 100, began + timedelta(seconds=s)
        times = {"s": s, "minutes": s / 60, "hours": s / 3600, "clock": timedelta(seconds=s), "date": date}
        currents = {"a": a, "ma": a * 1e3, "ua": a * 1e6, "size": abs(a), "state": "RCD"[int(np.sign(a))]}
        others = {"v": v, "mv": v * 1e3, "c": c, "fahrenheit": c * 1.8 + 32, "ah": ah, "wh": wh}
        lines.append(row.format(n=n, unix=unix_s(date), **times, **currents, **others))
    return "\n".join(lines) + "\n"


def write_export(path, header, row, run=RUN, began=BEGAN):
    path.write_text(export_text(header, row, run, began), encoding="utf-8")
    return path


def unix_s(date):
    return (date - datetime(1970, 1, 1)).total_seconds()
