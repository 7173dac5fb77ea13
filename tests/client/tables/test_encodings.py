"""CSV files in the code pages of regional editions of Excel, and their delimiters."""

import random
from pathlib import Path

import pytest

from plantopt import InvalidInputError, read_plan, read_request
from plantopt.problems.distributed_scheduling import PROBLEM
from plantopt.tables import write_message
from tests.client.tables.samples import FORMS, csv_files, instance, load, pb

# A machine, then two jobs.
NAMES = [
    ("cp1252", "Säge", "Gehäuse", "Träger"),
    ("cp1252", "Découpe", "Châssis", "Boîtier"),
    ("cp1252", "Máquina", "Piñón", "Cigüeñal"),
    ("cp1252", "M1", "J1", "Blech 2 m²"),
    ("cp1252", "M1", "Shaft Ø20", "Ø 8"),
    ("cp1252", "Säge", "Rohr Ø20", "Tank 2 m³"),
    ("cp1252", "Oven 180°C", "Ra 0.8 µm", "Pin ±0.1"),
    ("cp1250", "Piła", "Wałek", "Łożysko"),
    ("cp1250", "M1", "PÓŁKA", "Koło"),
    ("cp1250", "Fréza", "Hřídel", "Příruba"),
    ("cp1250", "Fűrész", "Csapágy", "Cső"),
    ("cp1251", "Пила", "Вал", "Корпус"),
    ("cp1251", "Печь", "J1", "J2"),
    ("gbk", "车床", "齿轮", "轴承"),
    ("gbk", "铣床", "J1", "J2"),
    ("cp950", "車床", "軸承", "外殼"),
    ("cp932", "旋盤", "歯車", "フランジ"),
    # The second bytes of these letters are \ and |.
    ("cp932", "ボール盤", "ソケット", "ポンプ"),
    ("cp949", "선반", "기어", "베어링"),
    ("cp1253", "Τόρνος", "Άξονας", "Γρανάζι"),
]


def saved(encoding, machine, *jobs, delimiter=";"):
    texts = {
        "machines": f"id,capabilities\n{machine},saw\n",
        "jobs": "id,batch_size\n" + "".join(f"{job},2\n" for job in jobs),
        "operations": "job_id,id,capability,unit_time\n" + "".join(f"{job},10,saw,5\n" for job in jobs),
    }
    excel = {name: text.replace(",", delimiter).replace("\n", "\r\n") for name, text in texts.items()}
    return csv_files("shop", **{name: text.encode(encoding) for name, text in excel.items()})


def ids(shop):
    return [row.id for row in (*shop.machines, *shop.jobs)]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("names", NAMES, ids=lambda names: names[0])
def test_a_short_shop_keeps_its_ids(names, delimiter):
    shop = instance(saved(*names, delimiter=delimiter))
    assert ids(shop) == list(names[1:])
    assert [row.job_id for row in shop.operations] == list(names[2:])


def test_the_notice_shows_how_the_ids_were_read():
    (notice,) = load(saved("cp1250", "M1", "Wałek", "Łożysko")).notices[:1]
    assert notice.code == "encoding" and "cp1250: 'Wałek', 'Łożysko'" in notice.message


def test_a_utf_8_export_may_stand_beside_a_file_from_excel():
    saved("cp1251", "M1", "Вал", "Корпус")
    assert ids(instance(csv_files("shop", machines="id,capabilities\nPiła,saw\n"))) == ["Piła", "Вал", "Корпус"]


def test_a_named_encoding_prevails_but_not_over_a_byte_order_mark():
    saved("cp852", "M1", "Wałek", "J2")
    csv_files("shop", machines="id,capabilities\nPiła,saw\n".encode("utf-8-sig"))
    loaded = read_request(PROBLEM, "shop", encoding="cp852")
    assert (ids(loaded.message.instance), loaded.notices) == (["Piła", "Wałek", "J2"], [])
    Path("plan.csv").write_bytes("job_id,operation_id,machine_id,start,end\nWałek,10,Piła,0,10\n".encode("cp852"))
    assert read_plan(PROBLEM, "plan.csv", loaded, encoding="cp852").message.operations[0].job_id == "Wałek"


@pytest.mark.parametrize(
    ("encoding", "cause"),
    [("polish", "is not an encoding"), ("hex", "is not an encoding"), ("utf-8", "is not text in utf-8")],
)
def test_a_wrong_name_of_an_encoding_is_refused(encoding, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read_request(PROBLEM, saved("cp1250", "Piła", "J1"), encoding=encoding)


@pytest.mark.parametrize("seed", range(5))
def test_no_text_in_the_cells_hides_the_delimiter_that_was_written(seed):
    chance = random.Random(seed)
    for _ in range(12):
        marks, size = chance.sample([";", "\t", "|", ",", "\n", '"', "'", "\\", " ", "; "], 2), chance.randint(1, 9)
        shape = [chance.choice(marks) for _ in range(size)]
        texts = ["".join(f"{number}{mark}" for mark in shape) + "x" for number in range(chance.choice([1, 3, 30]))]
        request = pb.SolveRequest()
        request.instance.jobs.extend(pb.Job(id=text) for text in texts)
        request.instance.machines.extend(pb.Machine(id=text, capabilities=list("abcdefgh")[:size]) for text in texts)
        request.instance.operations.extend(pb.Operation(job_id=text, id=text, capability="a") for text in texts)
        write_message("written", request, FORMS)
        assert load("written").message == request, texts[0]
