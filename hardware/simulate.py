"""The analog parts in ngspice. Each circuit takes its passives from the design; the chips are idealised."""

from hardware.design import LEGS, SENSED, Parts
from hardware.spice import HIGHEST_V, Finding, cards, run

_K_per_V = 1 / 41.276e-6
_PTC_OHMS = {"least": 80, "most": 120, "tripped": 1700}  # the last is assumed, and gives 0.3 W


def _coil(parts: Parts) -> list[Finding]:
    """A 2.4 W coil with no suppressor of its own. The worst case has one relay shorted, so the other takes it all."""
    keys = [f"{side}_{what}" for side in ("high", "low") for what in ("ballast", "lamp")]
    circuit = f"""{cards(parts, "coil_clamp", *keys)}
V1 nLIMITED 0 {HIGHEST_V}
Vpermit permit 0 PWL(0 1 10m 1 10.1m 0)
Rshorted nLIMITED nCOIL_p 0.01
Slow nCOIL_m 0 permit 0 relay
Cswitch nCOIL_m 0 200p
Rcoil nCOIL_p coil 240
Lcoil coil nCOIL_m 10"""
    found = run(
        circuit, "20u 0.2", peak="MAX v(nCOIL_m)", drop="WHEN i(Lcoil)=0.01 FALL=1", left="FIND i(Lcoil) AT=0.19"
    )
    return [
        Finding("coil: volts on a relay at turn-off", found["peak"], 0, 100),
        Finding("coil: ms until its current is under a tenth", 1000 * found["drop"] - 10, 0, 100),
        Finding("coil: mA left, with one relay shorted", 1000 * found["left"], 0, 5),
    ]


def _chain_at(parts: Parts, supply_V: float, closed: tuple[int, int], coil_ohms: float) -> dict[str, float]:
    """The limiter holds at most 1.3 V across its resistor, and needs 2 V itself."""
    keys = [f"{side}_{what}" for side in ("high", "low") for what in ("ballast", "lamp")]
    keys += [f"{name}_{what}" for name in SENSED for what in ("top", "foot")]
    circuit = f"""{cards(parts, "limiter_sense", *keys)}
V1 n24V 0 {supply_V}
Blimit n24V nLIMITER_OUT I=max(0,min(100*(1.3-v(nLIMITER_OUT,nLIMITED)),v(n24V,nLIMITER_OUT)-2))
Rhigh nLIMITED nCOIL_p {2.5 if closed[0] else 1e8}
Rlow nCOIL_m 0 {2.5 if closed[1] else 1e8}
Rcoil nCOIL_p nCOIL_m {coil_ohms}"""
    nodes = {name: f"v(n{name.upper()})" for name in SENSED} | {
        "plus": "v(nCOIL_p)",
        "minus": "v(nCOIL_m)",
        "source": "i(V1)",
    }
    return run(circuit, "1m 10m", **{name: f"FIND {node} AT=9m" for name, node in nodes.items()})


def _chain(parts: Parts) -> list[Finding]:
    """The limits of the read-back are the firmware's: 2/3 of the supply at the coil's +, and 1/5 at its -."""
    short, working = _chain_at(parts, HIGHEST_V, (1, 1), 0.01), _chain_at(parts, 23.6, (1, 1), 240)
    amps, sense_ohms = -short["source"], float(parts["limiter_sense"].value.split()[0])
    found = [
        Finding("short across J2: mA in the relays and the limiter", 1000 * amps, 0, 400),
        Finding("short across J2: W in the limiter's resistor", amps**2 * sense_ohms, 0, 1),
        Finding(
            "short across J2: the coil's + reads, of the supply", short["sense_high"] / short["sense_24v"], 0, 1 / 3
        ),
        Finding("coil: volts across it, from a 24 V supply", working["plus"] - working["minus"], 19.2, 24),
    ]
    for what, closed, ohms, plus, minus in (
        ("sound", (0, 0), 240, (0.2, 2 / 3), (0.2, 2 / 3)),
        ("high relay welded", (1, 0), 240, (2 / 3, 1), (0.2, 1)),
        ("low relay welded", (0, 1), 240, (0, 2 / 3), (0, 0.2)),
        ("chain open", (0, 0), 1e9, (2 / 3, 1), (0, 0.2)),
    ):
        read = _chain_at(parts, 21.6, closed, ohms)
        for end, name, span in (("+", "sense_high", plus), ("-", "sense_low", minus)):
            found.append(Finding(f"read-back, {what}: the coil's {end}", read[name] / read["sense_24v"], *span))
    return found


def _inputs(parts: Parts, ptc_ohms: float) -> str:
    """Input 0 is selected, and input 5 is idle. Each pin has a diode to each rail, and an open switch has 1 pF."""
    own = ("clamp", "bias", *(f"{name}_{what}" for name in LEGS for what in ("fuse", "series", "filter")))
    keys = [f"{each}_{n}" for n in (0, 5) for each in own] + [
        f"rail_{what}" for what in ("feed", "top", "foot", "base")
    ]
    pins = "\n".join(
        f"Dup{node} {node} rail pin\nDdown{node} 0 {node} pin"
        for node in (f"n{net}_{leg}" for net in ("FILTERED0", "FILTERED5", "BANK0") for leg in "pm")
    )
    switches = "\n".join(
        f"Ron{leg} nFILTERED0_{leg} nBANK0_{leg} 12\nCoff{leg} nFILTERED5_{leg} nBANK0_{leg} 1p" for leg in "pm"
    )
    return f""".param ptc={ptc_ohms}
{cards(parts, "across0", *keys)}
{pins}
{switches}
V3 n3V3A 0 3.3
Vrail rail n3V3A 0
Bshunt nCLAMP_BASE 0 I=max(0,min(v(nCLAMP_SET)-1.24,(v(nCLAMP_BASE)-1)/10))
Qbooster 0 nCLAMP_BASE nCLAMP booster
"""


def _overvoltage(parts: Parts) -> list[Finding]:
    """On the selected input, before its PTC thermistor has warmed, and after."""
    nodes = {"screw": "v(nTC0_p)", "clamp": "v(nCLAMPED0_p)", "pin": "v(nFILTERED0_p)", "converter": "v(nBANK0_p)"}
    at = {name: f"FIND {node} AT=0.9m" for name, node in (nodes | {"source": "i(V1)", "rail": "v(nCLAMP)"}).items()}
    cold, hot, reverse = (
        run(f"{_inputs(parts, _PTC_OHMS[state])}V1 nTC0_p 0 {volts}", "10u 1m", **at)
        for state, volts in (("least", HIGHEST_V), ("tripped", HIGHEST_V), ("least", -24))
    )
    return [
        Finding("26.4 V on an input: volts across the PTC", hot["screw"] - hot["clamp"], 0, 24),
        Finding("26.4 V on an input: mA in the clamp and the rail, at first", -1000 * cold["source"], 0, 500),
        Finding("26.4 V on an input: mA in them, once the PTC is warm", -1000 * hot["source"], 0, 140),
        Finding("26.4 V on an input: W in the rail's transistor, then", -hot["source"] * hot["rail"], 0, 0.225),
        Finding(
            "26.4 V on an input: volts at the multiplexer and converter", max(cold["pin"], cold["converter"]), 0, 3.6
        ),
        Finding("-24 V on an input: mA out of the pins", 1000 * (reverse["pin"] - reverse["clamp"]) / 22, 0, 40),
    ]


def _live_junction(parts: Parts) -> list[Finding]:
    """A junction that touches the supply feeds both legs, while the converter holds T- at ground."""
    wires = f"V1 junction 0 {HIGHEST_V}\nRp junction nTC0_p 1\nRm junction nTC0_m 1\nVheld nBANK0_m 0 0"
    nodes = {"source": "i(V1)", "switch": "i(Vheld)", "pin": "v(nFILTERED0_p)", "rail": "v(nCLAMP)"}
    at = {name: f"FIND {node} AT=0.9m" for name, node in nodes.items()}
    cold, hot = (run(_inputs(parts, _PTC_OHMS[state]) + wires, "10u 1m", **at) for state in ("least", "tripped"))
    return [
        Finding("26.4 V on a junction: mA in the switch, at first (pulse rating)", 1000 * cold["switch"], 0, 100),
        Finding("26.4 V on a junction: mA in the switch, once the PTC is warm", 1000 * hot["switch"], 0, 30),
        Finding("26.4 V on a junction: volts at the multiplexer and converter", cold["pin"], 0, 3.6),
        Finding("26.4 V on a junction: mA in the rail, at first", -1000 * (cold["source"] + cold["switch"]), 0, 1000),
        Finding("26.4 V on a junction: W in the rail's transistor, later", -hot["source"] * hot["rail"], 0, 0.225),
    ]


def _flow_input(parts: Parts) -> list[Finding]:
    """The diode leaks 0.1 mA here, as a warm Schottky diode may."""
    circuit = f"""{cards(parts, "flow_in_series", "pull_FLOW_IN", "flow_in_filter")}
V3 n3V3 0 3.3
Dblock nFLOW_DIODE screw schottky
.model schottky D(IS=1e-4 N=1.5 BV=60)
"""
    high, low = (run(f"{circuit}V1 screw 0 {v}", "10u 1m", pin="FIND v(nFLOW_IN) AT=0.9m") for v in (HIGHEST_V, 0.3))
    return [
        Finding("flow input with 26.4 V on it: volts at the Pico", high["pin"], 2, 3.8),
        Finding("flow input pulled low by an open collector: volts at the Pico", low["pin"], 0, 0.8),
    ]


def _hum(parts: Parts) -> list[Finding]:
    """200 V at 60 Hz, through 10 pF to one junction. Each thermocouple has 10 ohms in each leg."""
    wires = "\n".join(f"Rwire{n}{leg} junction{n} nTC{n}_{leg} 10" for n in (0, 5) for leg in "pm")
    circuit = f"{_inputs(parts, _PTC_OHMS['most'])}{wires}\nRground nBANK0_m 0 1\nEread read 0 nBANK0_p nBANK0_m 1\n"
    mains = "Vmains mains 0 SIN(0 283 60)\nCstray mains junction"
    idle = run(f"{circuit}{mains}5 10p", "0.1m 0.1", swing="PP v(read)", lowest="MIN v(nFILTERED5_p)")
    selected = run(f"{circuit}{mains}0 1p", "0.1m 0.1", swing="PP v(read)")
    kick = "Ikick 0 nBANK0_p PULSE(0 20m 10u 1n 1n 1u 1)"
    settled = run(circuit + kick, "0.1u 0.3m", time="WHEN v(read)=1u FALL=1")["time"]
    return [
        Finding("hum on an idle pair: its lowest volts", idle["lowest"], -0.3, 0),
        Finding("hum on an idle pair: peak K added to the selected one", _K_per_V * idle["swing"] / 2, 0, 0.25),
        Finding("hum on the selected pair: peak K for each pF, unfiltered", _K_per_V * selected["swing"] / 2, 0, 0.5),
        Finding("switching: microseconds for the converter's input to settle", 1e6 * settled - 11, 0, 2000),
    ]


def _loop(parts: Parts) -> list[Finding]:
    circuit = cards(parts, *(f"volts_{what}" for what in ("series", "burden", "guard", "filter")))
    circuit += "\nDpin nVOLTS rail pin\nVrail rail 0 3.3\nRadc nVOLTS 0 6meg\n"
    at = {
        name: f"FIND {what} AT=9m"
        for name, what in (
            ("loop", "v(nVOLTS_LOOP)"),
            ("burden", "v(nVOLTS_BURDEN)"),
            ("pin", "v(nVOLTS)"),
            ("clamp", "i(Vrail)"),
            ("source", "i(V1)"),
        )
    }
    wrong = run(f"{circuit}V1 nVOLTS_LOOP 0 {HIGHEST_V}", "0.1m 10m", **at)
    right = run(f"{circuit}I1 0 feed 20m\nV1 feed nVOLTS_LOOP 0", "0.1m 10m", **at)
    return [
        Finding(
            "loop with 26.4 V on it: W in the series resistor",
            -wrong["source"] * (wrong["loop"] - wrong["burden"]),
            0,
            2,
        ),
        Finding("loop with 26.4 V on it: W in the burden", -wrong["source"] * wrong["burden"], 0, 2.5),
        Finding("loop with 26.4 V on it: mA into the ADS1115", 1000 * wrong["clamp"], 0, 10),
        Finding("loop at 20 mA: volts at the ADS1115", right["pin"], 1.996, 2.004),
    ]


def _output(parts: Parts) -> list[Finding]:
    """The 24 V comes up first, and the gate's supply 20 ms later. The amplifier has 0.1 mV of offset."""
    keys = (f"heater_{what}" for what in ("idle", "r1", "c1", "r2", "c2", "feedback", "foot", "series"))
    circuit = f"""{cards(parts, "pull_HEATER_PWM", "pull_PERMIT", *keys)}
V24 n24V 0 PWL(0 0 2m 24)
V3 n3V0 0 PWL(0 0 20m 0 21m 3)
Bgate gate 0 V=v(n3V0)*u(v(nHEATER_PWM)-1.5)*u(v(nPERMIT)-1.5)
Sgate gate nHEATER_CHOP n3V0 0 relay
Bamp nHEATER_AMP 0 V=v(n24V)*(1+tanh(1e4*(v(nHEATER_SET)-v(nHEATER_FB)+1e-4)))/2
Rload nHEATER_OUT 0 100k
"""
    half, full, permit = (
        "Vp nHEATER_PWM 0 PULSE(0 3.3 25m 1u 1u 499u 1m)\n",
        "Vp nHEATER_PWM 0 PWL(0 0 25m 0 26m 3.3)\n",
        "Vq nPERMIT 0 3.3",
    )
    out, late = "v(nHEATER_OUT)", "FROM=0.29 TO=0.3"
    leaking = "Ip 0 nHEATER_PWM 120u\nIq 0 nPERMIT 120u"  # as an RP2350's floating pin may
    return [
        Finding(
            "output: mV at power-up, with its pins floating",
            1000 * run(circuit + leaking, "50u 0.1", top=f"MAX {out}")["top"],
            0,
            10,
        ),
        Finding(
            "output: mV with its pin stuck high and the permit off",
            1000 * run(circuit + full, "50u 0.1", top=f"MAX {out}")["top"],
            0,
            10,
        ),
        Finding(
            "output: volts at full duty",
            run(circuit + full + permit, "0.2m 0.3", top=f"AVG {out} {late}")["top"],
            9.95,
            10.05,
        ),
        Finding(
            "output: ripple at half duty, mV from peak to peak",
            1000 * run(circuit + half + permit, "10u 0.3", swing=f"PP {out} {late}")["swing"],
            0,
            10,
        ),
    ]


def simulate(parts: Parts) -> list[Finding]:
    circuits = _coil, _chain, _overvoltage, _live_junction, _flow_input, _hum, _loop, _output
    return [finding for circuit in circuits for finding in circuit(parts)]
