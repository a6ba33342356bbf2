"""Writes a table of readings as each kind of logger would. A column is (name, unit, values)."""

import datetime

START = datetime.datetime(2024, 3, 1, 23, 10)  # so that a run crosses midnight, on a date that reads both ways


def _moment(seconds, form, digits=0):
    moment = START + datetime.timedelta(seconds=round(seconds, digits))
    return moment.strftime(form) + f"{moment.microsecond // 1000:03}" * bool(digits)


def _rows(time_s, columns):
    return enumerate(zip(time_s, zip(*(values for _, _, values in columns), strict=True), strict=True), 1)


def benchlink(time_s, columns, mark=","):
    yield from (mark.join(row) for row in (("Name:", "run"), ("Total Channels:", str(len(columns)))))
    yield from (
        mark.join([str(101 + i), name, "Temp (Type K)", "None", "C", "", "False", "1", "0"])
        for i, (name, _, _) in enumerate(columns)
    )
    yield mark.join(
        ["Scan", "Time", *(f"{101 + i} <{n}> ({u}){mark}Alarm {101 + i}" for i, (n, u, _) in enumerate(columns))]
    )
    for n, (t, row) in _rows(time_s, columns):
        yield mark.join([str(n), _moment(t, "%m/%d/%Y %H:%M:%S:", 3), *(f"{value}{mark}0" for value in row)])


def benchlink_tabs(time_s, columns):
    return benchlink(time_s, columns, "\t")


def benchvue(time_s, columns):
    yield from ("Address,USB0", "Model,DAQ970A")
    yield ",".join(
        ["Scan Sweep Time (Sec)", "Scan Number", *(f"{101 + i} ({u})- {n}" for i, (n, u, _) in enumerate(columns))]
    )
    for n, (t, row) in _rows(time_s, columns):
        yield ",".join([_moment(t, "%Y-%m-%d %H:%M:%S.", 3), str(n), *map(str, row)])


def campbell(time_s, columns):
    yield '"TOA5","rig","CR1000","1","os","CPU:p.CR1","1","Fast"'
    yield ",".join(['"TIMESTAMP","RECORD"', *(f'"{name}_Avg"' for name, _, _ in columns)])
    yield ",".join(['"TS","RN"', *(f'"{"Deg C" if unit == "C" else unit}"' for _, unit, _ in columns)])
    yield ",".join(['"",""', *['"Avg"'] * len(columns)])
    for n, (t, row) in _rows(time_s, columns):
        yield ",".join([f'"{_moment(t, "%Y-%m-%d %H:%M:%S")}"', str(n), *map(str, row)])


def graphtec(time_s, columns):
    yield from ("Model,GL820", "AMP Settings", "CH,Signal name,Input,Range,Filter,Span")
    yield from (f'CH{i}, "{name}",TEMP,TC_K,Off,200.0,0.0,degC' for i, (name, _, _) in enumerate(columns, 1))
    yield from ("Data", ",".join(["Number,Date&Time,ms", *(f"CH{i + 1}" for i in range(len(columns))), "AlarmOut"]))
    yield ",".join(["NO.,Time,ms", *("degC" if unit == "C" else unit for _, unit, _ in columns), "A1234"])
    for n, (t, row) in _rows(time_s, columns):
        yield ",".join(
            [
                str(n),
                _moment(t, "%Y/%m/%d %H:%M:%S,", 3),
                *(f"{'-' if value < 0 else '+'} {abs(value)}" for value in row),
                "LLLL",
            ]
        )


def hobo(time_s, columns):
    yield '"Plot Title: rig"'
    headings = (
        f'"Temp, °C (LGR S/N: 1, SEN S/N: 1, LBL: {n})"' if u == "C" else f'"Scaled, {u} (LGR S/N: 1, LBL: {n})"'
        for n, u, _ in columns
    )
    yield ",".join(['"#","Date Time, GMT+00:00"', *headings, '"Stopped (LGR S/N: 1)"'])
    for n, (t, row) in _rows(time_s, columns):
        yield ",".join([str(n), _moment(t, "%m/%d/%y %I:%M:%S %p"), *map(str, row), ""])


def labview(time_s, columns):
    yield from ("LabVIEW Measurement\t", "Separator\tTab", "***End_of_Header***\t", "", f"Channels\t{len(columns)}")
    yield from ("Samples" + "\t1" * len(columns), "***End_of_Header***")
    yield "\t".join(["X_Value", *(f"{n} ({'Filtered' if u == 'C' else u})" for n, u, _ in columns), "Comment"])
    for _, (t, row) in _rows(time_s, columns):
        yield "\t".join([f"{t:.3f}", *map(str, row)])


def pasco(time_s, columns):
    yield ",".join(["Time (s) Run #1", *(f"{n} ({'°C' if u == 'C' else u}) Run #1" for n, u, _ in columns)])
    for _, (t, row) in _rows(time_s, columns):
        yield ",".join([f"{t:.3f}", *map(str, row)])


def picolog(time_s, columns):
    yield ",".join(['""', *(f'"{n} {kind} ({u})"' for n, u, _ in columns for kind in ("Last", "Ave.", "Max."))])
    for _, (t, row) in _rows(time_s, columns):
        yield ",".join([f'"{1711371600 + t:.0f}"', *(f'"{v + 1:.4f}","{v}","{v + 2:.4f}"' for v in row)])


def clock_in_parts(time_s, columns):
    yield ",".join(["hour,minute,second", *(f"{n} ({u})" for n, u, _ in columns)])
    for _, (t, row) in _rows(time_s, columns):
        yield ",".join([_moment(t, "%H,%M,%S"), *map(str, row)])


def units_in_cells(time_s, columns):
    yield ",".join(["time", *(name for name, _, _ in columns)])
    for _, (t, row) in _rows(time_s, columns):
        yield ",".join(
            [f"{t:.1f} s", *(f"{v} {'°C' if u == 'C' else u}" for v, (_, u, _) in zip(row, columns, strict=True))]
        )


TEXTS = (
    benchlink,
    benchlink_tabs,
    benchvue,
    campbell,
    graphtec,
    hobo,
    labview,
    pasco,
    picolog,
    clock_in_parts,
    units_in_cells,
)


def as_bytes(dialect, time_s, columns):
    return "".join(line + "\r\n" for line in dialect(time_s, columns)).encode(
        "utf-16" if dialect is benchlink else "utf-8"
    )


def tdms(path, time_s, columns):
    """Its rows are evenly spaced."""
    import numpy as np
    from nptdms import ChannelObject, TdmsWriter

    step = {"wf_increment": float(np.ptp(time_s) / (len(time_s) - 1))}
    with TdmsWriter(str(path)) as file:
        file.write_segment(
            [ChannelObject("run", n, np.array(v, float), step | {"unit_string": u}) for n, u, v in columns]
        )
    return path


def xls(path, rows, corner=(0, 0)):
    import xlwt

    book = xlwt.Workbook()
    page = book.add_sheet("Data")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if cell != "":
                page.write(corner[0] + r, corner[1] + c, cell)
    book.save(str(path))
    return path
