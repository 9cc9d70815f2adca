import contextlib

from common.link.core import Recorded
from common.wire.capture import CaptureReader, CaptureWriter, start_capture
from common.wire.packets import Resync


def test_no_wrong_bit_in_a_record_is_read_as_what_an_end_saw(tmp_path):
    path, packet = tmp_path / "capture", Resync(b"j" * 16, b"s" * 16, 3)
    start_capture(str(path), keep=False)
    with contextlib.closing(CaptureWriter(str(path), "receiver")) as writer:
        writer.write(Recorded(packet, 1))
        second = path.stat().st_size
        writer.write(Recorded(packet, 2))
    whole = path.read_bytes()
    assert [record.digest for record in CaptureReader(str(path))] == [1, 2]
    for position in range(second, len(whole)):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :])
        reader = CaptureReader(str(path))
        assert ([record.digest for record in reader], reader.cut_short) == ([1], True)
