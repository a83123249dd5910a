"""Small, made-up inputs for the fuzzer to begin from, and words for it to try."""

import json
import math

import msgpack

from fuzz.targets import BETWEEN_MESSAGES, SETUPS

TOKENS = (
    *("1e308", "-1e308", "1e-320", "9" * 20, "9" * 400, "NaN", "Infinity", "null", "true", "-0"),
    *("\\ud800", "\ufeff", "\u00b2", "\u0663", "\r\n", "#DIV/0!", "1,234.5", "99:59:59.999", "%"),
    *("0001-01-01T00:00:00", "9999-12-31T23:59:59+23:59", "1767150000", "advisor_native"),
    *("race_time_s", "remaining_s", "lap_time", "laps", "soe", "session", "driver", "(ms)", "(ft)"),
    *("AiM", "RaceChrono", "TrackAddict", "Beacon Markers", "PIP", "POP", "Finish", "<!ENTITY"),
)

_TABLES = (
    "Run 4\n\nTime (ms);Energy (Wh);Lat\n1.000,5;2,5;45,1\n1:02,5;#DIV/0!;45,2\n",
    '"Format","AiM CSV File"\n"Beacon Markers","8.0, 16.0"\n\nTime,GPS_Latitude,Pack Voltage,'
    "Pack Current\nsec,deg,V,A\n,1,2,3\n0,45,700,9\n7,45,700,9\n8,45,700,9\n0,45,700,9\n8,45,1,9\n",
    "Made by RaceChrono\nelapsed_time,lap_number,latitude,soc\ns,,deg,%\n,,100: gps,calc\n"
    "0,,45,90\n10,1,45,80\n20,2,45,70\n30,,45,60\n",
    '# TrackAddict\nTime,Lap,Altitude (ft),soe\n0,0,9,1\n# Lap 0: 0:09.5\n10,1,"9\n",0.9\n',
    "lap,lap_time,soe\n1,104.2,0.1\n2,98.6,0.09\n3,1:39.9,0.1\n4,97,0.08\n",
    "timestamp\tlap\tsoe\n2026-06-01T13:00:00Z\t0\t5\n2026/06/01 13:02:00\t1\t90\n13:04:00\t2\t9\n",
    "car,race_time_s,laps,bms.0.soc,v,a,flag\n7,0,0,90,700,9,green\n8,1,0,9,7,9,sc\n7,99,1,80,6,9,\n",
    "Lap,Elapsed Time (ms),Power Level (KW),Latitude (decimal),,\n0,9,1,45\n1,3,1,45,a,b\n1,9e4\n",
    "time,lap,driver\n46174.5,0,Zoe\u0301\n46174.501,1,\n46174.502,2,\nTotal,3,\n",
    "time,soc\n1-Jun-2026 1:00:00 PM +0200,50\n01.06.2026 13:05:00 CEST,60\n",
    "rpm/Nm,10,20,30\n1000,90%,91%,\n2000,92,93,#N/A\n3000,90,94,95\n",
    "Speed(rpm),Torque,Efficiency\n"
    + "".join(f"{i // 3 + 1}e3,{i % 3 + 1}0,.9\n" for i in range(9)),
    "Energy (Wh/lap),Lap time\n" + "".join(f"{1700 + 200 * i},{110 - i}\n" for i in range(6)),
)
_FOREIGN = "Время, Дистанция, time, lap\n первый заезд, второй, 1, 2\n".encode("cp1251")
_MESSAGES = [
    {"race_time_s": 98.5, "laps": 1, "soe": 0.94, "v": 700, "a": 90, "session": "Race"},
    {"race_time_s": "1:40", "laps": 2, "soe": "8%", "v": 690, "a": -5, "battery_c": 90},
    {"race_time_s": 2, "laps": 0, "car": 7, "bms": [{"soc": 50}], "flag": "sc", "in_pit": 1},
    {"race_time_s": "2026-06-01T13:00:00Z", "remaining_s": 9, "driver": "A", "lap_fraction": 0.5},
]
_JSON = [json.dumps(message).encode() for message in _MESSAGES]
_CAPTURE = (
    b'$B,5,"Race"\r\n$A,"x","7",1,"A","B","",1\r\n$COMP,"8","8",1\r\n'
    b'$F,9999,"06:00:00","13:00:00","00:00:00","Green "\r\n$G,1,"8",,"00:00:00.000"\r\n'
    b'$F,9,"05:58:21","13:01:39","00:01:39","Yellow"\r\n$J,"8","00:01:39.100","00:01:39.100"\r\n'
    b'$G,1,"8",1,"00:01:39.100"\r\n$G,2,"x",1,"00:01:40.200"\r\n$L,"7","P1","PIP","1","2"\r\n'
    b'$I,"13:02:00","1 Jun 26"\r\n$B,6,"Other"\r\n$F,0,"00:00:00","13:03:00","00:00:-47","Red"\r\n'
)
_RING = [
    (
        round(10 + 0.003 * math.cos(k * math.tau / 24), 5),
        round(45 + 0.002 * math.sin(k * math.tau / 24), 5),
    )
    for k in range(25)
]
_CIRCUIT = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": _RING}}
_TRACKS = (
    (0, "lon,lat,alt\n" + "".join(f"{x},{y},5\n" for x, y in _RING)),
    (0, "time,lap,lon,lat\n" + "".join(
        f"{k},{(k + 22) // 24},{x},{y}\n" for k, (x, y) in enumerate((_RING[:-1] * 2)[:30])
    )),
    (0, "x_m,y_m\n" + "".join(f"{(x - 10) * 8e4:.0f},{(y - 45) * 1e5:.0f}\n" for x, y in _RING)),
    (0, "s_m,curvature_per_m,z_m\n" + "".join(f"{50 * k},0.01,1\n" for k in range(13))),
    (1, json.dumps({"type": "FeatureCollection", "features": [_CIRCUIT, {"geometry": None}]})),
    (2, "<gpx><trk><name>a</name><trkseg>" + "".join(
        f'<trkpt lat="{y}" lon="{x}"><ele>5</ele></trkpt>' for x, y in _RING
    ) + "</trkseg></trk></gpx>"),
    (3, "<kml><Placemark><LineString><coordinates>" + " ".join(f"{x},{y},0" for x, y in _RING)
        + "</coordinates></LineString></Placemark></kml>"),
    (4, "segments = [{straight_m = 300, rise_m = 0.1}, {radius_m = 50, angle_deg = 360}]\n"),
)  # fmt: skip


def _under_each_setup(*contents: bytes) -> list[bytes]:
    return [bytes([setup]) + content for setup in range(len(SETUPS)) for content in contents]


SEEDS = {
    "table": [*map(str.encode, _TABLES), _TABLES[0].encode("utf-16"), _FOREIGN],
    "log": _under_each_setup(*map(str.encode, _TABLES), b"\n".join(_JSON), _CAPTURE, _FOREIGN),
    "track": [bytes([suffix]) + text.encode() for suffix, text in _TRACKS],
    "wire": _under_each_setup(
        BETWEEN_MESSAGES.join(_JSON),
        BETWEEN_MESSAGES.join(map(msgpack.packb, [*_MESSAGES, _MESSAGES, 130, 0.5, "sc"])),
    ),
    "rmonitor": [b"\x06" + _CAPTURE],
}
