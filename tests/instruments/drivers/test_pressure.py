import pytest
from pytest import approx

from instruments.errors import BadReply, Timeout, WrongInstrument
from tests.instruments.bench import PSI, Bench


@pytest.mark.parametrize(("reference", "unit"), [("A", "psia"), ("G", "psig"), ("D", "psid"), ("", "psi")])
def test_an_omega_says_what_its_pressure_is_measured_against(reference, unit):
    assert Bench("omega-px409", reference=reference).ready().driver.unit("p") == unit


@pytest.mark.parametrize(
    ("unit", "reply", "pascals"), [("bar", "1.01325 bar A", 101325), ("hPa", "998.2 hPa A", 99820)]
)
def test_an_omega_reads_in_the_unit_that_it_was_ordered_in(unit, reply, pascals):
    assert Bench("omega-px409", unit=unit).answer("P", reply).ready().read() == approx({"p": pascals})


@pytest.mark.parametrize("tail", ["\r\n>", "\r>", ">", "\r\n\r\n>"])
def test_an_omega_needs_only_its_prompt(tail):
    assert Bench("omega-px409", reply_end=tail).ready().read() == approx({"p": 31.25 * PSI})


def test_a_gauge_reading_never_passes_for_an_absolute_one():
    with pytest.raises(BadReply):
        Bench("omega-px409").answer("P", "14.696 PSI G").ready().read()


@pytest.mark.parametrize(("name", "start"), [("omega-px409", "PC\r"), ("mensor-cpt6100", "#*M 6\r")])
def test_a_binary_stream_is_stopped(name, start):
    bench = Bench(name, **({"ends_acknowledgement": False} if "mensor" in name else {}))
    assert bench.say(start)
    assert bench.ready().read() == approx(bench.terminals.signals)


def test_a_mensors_unit_is_checked_against_its_full_scale():
    bench = Bench("mensor-cpt6100", {"unit": "psi", "full_scale": 100 * PSI})
    assert bench.ready().read() == approx({"p": 215500})
    with pytest.raises(WrongInstrument, match=r"full scale as 689\.476.* 100 psi"):
        bench.answer("#1R+?", "1 R+ 689.476").ready()


def test_a_wrong_address_is_silence_and_the_error_suggests_it():
    bench = Bench("mensor-cpt6100")
    with pytest.raises(Timeout, match=r"9600 baud, 8N1.*device address"):
        bench.answer("#1ID?", "2 ID MENSOR, CPT6100, 1, V4.00").driver.connect()


def test_noise_from_a_wrong_baud_rate_is_named():
    with pytest.raises(Timeout, match=r"only part of a reply.*Check the baud rate \(115200"):
        Bench("omega-px409").answer("ENQ", "\xfe\x80\xf8\r").driver.connect()


@pytest.mark.parametrize("unit", ["kPa", "mbar", "inHg", "psi"])
def test_a_mensor_is_asked_for_its_unit(unit):
    bench = Bench("mensor-cpt6100", signals={"p": 101325.0}, unit=unit)
    del bench.spec.settings["unit"]
    bench.driver = bench.new_driver()
    assert bench.ready().read() == approx({"p": 101325}, rel=1e-5)


def test_a_mensor_in_another_unit_than_the_rig_files_is_refused():
    with pytest.raises(WrongInstrument, match="reads in kPa, but `unit` says psi"):
        Bench("mensor-cpt6100", {"unit": "psi"}, unit="kPa").ready()


def test_a_mensor_that_does_not_tell_its_unit_is_not_assumed_to_read_psi():
    with pytest.raises(WrongInstrument, match="Give `unit`"):
        Bench("mensor-cpt6100", {"unit": None}).answer("#1U?", "").ready()
    assert Bench("mensor-cpt6100").answer("#1U?", "").ready().read() == approx({"p": 215500})


@pytest.mark.parametrize(("reference", "unit"), [("A", "Pa(a)"), ("G", "Pa(g)"), ("B", "Pa")])
def test_a_mensor_says_what_its_pressure_is_measured_against(reference, unit):
    assert Bench("mensor-cpt6100", reference=reference).ready().driver.unit("p") == unit


@pytest.mark.parametrize("unit", ["KPA", "INHG", "cmH2O"])
def test_an_omegas_unit_is_not_cut_short_for_a_reference(unit):
    bench = Bench("omega-px409", unit=unit, reference="").ready()
    assert (bench.driver.unit("p"), bench.read()) == ("psi", approx({"p": 31.25 * PSI}, rel=1e-5))
