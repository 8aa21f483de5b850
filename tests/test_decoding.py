import codecs
import gzip
import os

import pytest

from faultcurve import decoding
from faultcurve.decoding import read_text, text_file
from faultcurve.errors import InputError

TEXT = "id,title\n1,Größe ändern\n"


def saved(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    return tmp_path / "file"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_needs_no_guess(tmp_path, caplog, encoding, pack):
    assert read_text(saved(tmp_path, pack(TEXT.encode(encoding)))) == TEXT
    assert not caplog.text


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("cp1252", "Größe ändern"),
        ("cp1252", "Café"),
        ("cp1252", "It doesn’t start – “again”"),
        ("cp1252", "Erreur à la création du répertoire"),
        ("cp1252", "Não é possível abrir a configuração"),
        ("cp1250", "Błąd podczas zapisywania ustawień użytkownika, właściwość źle działa"),
        ("cp1251", "Ошибка при запуске"),
        ("cp932", "起動時に画面が表示されません"),
        ("gb18030", "启动的时候程序崩溃了，我们不能打开这个文件"),
        ("cp949", "프로그램을 시작할 때 오류가 발생합니다"),
    ],
)
def test_a_code_page_is_guessed_aloud(tmp_path, caplog, encoding, title):
    text = f"id,title\n1,{title}\n"
    assert read_text(saved(tmp_path, text.encode(encoding))) == text
    assert f"was read as {encoding}" in caplog.text


def test_a_stray_byte_does_not_spoil_the_utf8_around_it(tmp_path, caplog):
    assert read_text(saved(tmp_path, TEXT.encode() + b"2,Zo\xeb")) == TEXT + "2,Zoë"
    assert "stray" in caplog.text


def test_a_character_across_two_blocks_is_still_utf8(tmp_path):
    path = saved(tmp_path, b"a" * ((1 << 20) - 1) + "é".encode())
    assert text_file(path).doubt is None


def test_a_mark_outranks_the_setting_which_outranks_a_guess(tmp_path):
    assert read_text(saved(tmp_path, codecs.BOM_UTF8 + TEXT.encode()), "cp1251") == TEXT
    assert read_text(saved(tmp_path, "Λάθος".encode("cp1253")), "cp1253") == "Λάθος"


def test_xml_declares_its_code_page(tmp_path, caplog):
    text = '<?xml version="1.0" encoding="windows-1253"?><a>Λάθος</a>'
    assert read_text(saved(tmp_path, text.encode("cp1253"))) == text
    assert not caplog.text


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (gzip.compress(TEXT.encode())[:-6], None, "cut short"),
        (TEXT.encode("utf-16")[:-1], None, "cut short"),
        (TEXT.encode("cp1252"), "utf-8", "not utf-8 text"),
        (TEXT.encode(), "hex", "not a text encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1", None, "not a text file"),
    ],
)
def test_refusals(tmp_path, data, encoding, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(tmp_path, data), encoding)


def test_size_limits(tmp_path):
    with pytest.raises(InputError, match="larger than the limit of 16 MB"):
        read_text(saved(tmp_path, b"a" * (decoding.MAX_SMALL_FILE_BYTES + 1)))
    with pytest.raises(InputError, match="unpacks to more than 400 times"):
        text_file(saved(tmp_path, gzip.compress(b"\n" * (1 << 20)) * 100))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_instead_of_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe"):
        read_text(tmp_path / "pipe")
