"""Invented patients for Cox models, made by arithmetic so that R can make the same ones:

    i <- 0:299; unit <- c("east", "north", "west")[i %% 3 + 1]; sex <- c("female", "male")[i %/% 7 %% 2 + 1]
    age <- 40 + (i * 7) %% 5 * 10; time <- 1 + (i * i) %% 11 + (unit == "west") * (i %% 4) + (age < 60) * 2
    event <- as.integer(i %% 13 < 9); entry <- ifelse(i %% 4 == 0, (i * 5) %% time, 0)

Times are heavily tied, some entries fall on event times, and the first 60 patients come twice: `[c(1:300, 1:60), ]`.
"""


def patients():
    rows = []
    for i in [*range(300), *range(60)]:
        unit, age = ("east", "north", "west")[i % 3], 40 + i * 7 % 5 * 10
        time = 1 + i * i % 11 + (i % 4 if unit == "west" else 0) + (2 if age < 60 else 0)
        row = {"time": time, "event": int(i % 13 < 9), "entry": i * 5 % time if i % 4 == 0 else 0}
        rows.append(row | {"unit": unit, "sex": ("female", "male")[i // 7 % 2], "age": age})
    return rows
