"""Synthetic files in the publishers' layouts and in users' own."""

from datetime import date, timedelta

import numpy as np

START = date(2020, 2, 20)
LENGTH = 60
DAYS = [START + timedelta(days=day) for day in range(LENGTH)]
JHU_LABELS = ["Province/State", "Country/Region", "Lat", "Long"]
US_LABELS = ["UID", "Admin2", "Province_State", "Country_Region", "Combined_Key"]
OWID_COLUMNS = "country,date,total_cases,new_cases,total_cases_per_million,new_cases_per_million,"
OWID_COLUMNS += "total_deaths,code,population"
# Province, country, and the size as a multiple of TOTALS.
WORLD = [
    ("", "Austria", 1),
    ("", "Korea, South", 2),
    ("", "US", 3),
    ("", "Namibia", 4),
    ("", "Georgia", 5),
    ("", "New Zealand", 6),
    ("Cook Islands", "New Zealand", 1),
    ("Hubei", "China", 8),
    ("Beijing", "China", 9),
    ("", "Congo (Kinshasa)", 10),
    ("", "Congo (Brazzaville)", 11),
    ("", "Diamond Princess", 12),
]
COUNTIES = [
    ("Kings", "New York", 13),
    ("New York", "New York", 14),
    ("Fulton", "Georgia", 15),
    ("Fulton", "New York", 16),
]
LOOKUP = """\
iso2,iso3,Admin2,Province_State,Country_Region,Population
AT,AUT,,,Austria,9000000
KR,KOR,,,"Korea, South",51000000
US,USA,,,US,330000000
NA,NAM,,,Namibia,2500000
GE,GEO,,,Georgia,4000000
NZ,NZL,,,New Zealand,4800000
CK,COK,,Cook Islands,New Zealand,170000
CN,CHN,,,China,1400000000
CN,CHN,,Hubei,China,58000000
CD,COD,,,Congo (Kinshasa),90000000
CG,COG,,,Congo (Brazzaville),5500000
,,,,Diamond Princess,
US,USA,,New York,US,19000000
US,USA,,Georgia,US,10000000
US,USA,Kings,New York,US,2600000
US,USA,New York,New York,US,1600000
US,USA,Fulton,New York,US,530000
US,USA,Fulton,Georgia,US,1000000
"""


def outbreak(seed=0, peak=2000, length=LENGTH):
    """Noisy daily cases, none on the first day."""
    mean = peak * np.exp(-(((np.arange(length) - length / 2) / (length / 5)) ** 2)) + 2
    daily = np.random.default_rng(seed).negative_binomial(30, 30 / (30 + mean))
    daily[0] = 0
    return daily


DAILY = outbreak()
TOTALS = np.cumsum(DAILY)


def lines(header, rows, separator=","):
    def cell(value):
        return f'"{value}"' if separator in str(value) else str(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in [header, *rows] if row is not None)


def two_columns(values=DAILY, name="cases", days=DAYS, separator=","):
    return lines(["date", name], zip(days, values, strict=False), separator)


def _jhu_dates():
    return [f"{day.month}/{day.day}/{day:%y}" for day in DAYS]


def jhu_global(divisor=1):
    rows = [[province, country, 1.5, 2.5, *(size * TOTALS // divisor)] for province, country, size in WORLD]
    return lines(JHU_LABELS + _jhu_dates(), rows)


def jhu_us(divisor=1):
    rows = [
        [size, county, state, "US", f"{county}, {state}, US", *(size * TOTALS // divisor)]
        for county, state, size in COUNTIES
    ]
    return lines(US_LABELS + _jhu_dates(), rows)


def owid(size=1):
    places = [("Austria", "AUT", 1), ("Kosovo", "OWID_KOS", 2), ("World", "OWID_WRL", 3), ("Europe", "", 4)]
    rows = [
        [
            name,
            day,
            total * scale * size,
            new * scale * size,
            0.5,
            0.5,
            total * scale // 50,
            code,
            9_000_000 * scale,
        ]
        for name, code, scale in places
        for day, total, new in zip(DAYS, TOTALS, DAILY, strict=True)
    ]
    return lines(OWID_COLUMNS.split(","), rows)


def publishers_files():
    doses = [["Austria", "AUT", day, 1000 * number] for number, day in enumerate(DAYS[30::2], 1)]
    doses += [["Georgia", "GEO", day, 5] for day in DAYS[-2:]]
    return {
        "jhu/time_series_covid19_confirmed_global.csv": jhu_global(),
        "jhu/time_series_covid19_deaths_global.csv": jhu_global(50),
        "jhu/time_series_covid19_recovered_global.csv": jhu_global(2),
        "jhu/time_series_covid19_confirmed_US.csv": jhu_us(),
        "jhu/time_series_covid19_deaths_US.csv": jhu_us(50),
        "jhu/UID_ISO_FIPS_LookUp_Table.csv": LOOKUP,
        "owid/compact.csv": owid(),
        "owid/vaccinations.csv": lines(["location", "iso_code", "date", "people_vaccinated"], doses),
    }
