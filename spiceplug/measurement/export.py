"""The two forms that `convert` writes, both at full precision."""

from pathlib import PurePath

from spiceplug.core.names import one_line
from spiceplug.core.response import Z0, Response
from spiceplug.runtime.timing import loading


def clean_table(data: Response) -> str:
    rows = (f"{f!r},{z.real!r},{z.imag!r}\n" for f, z in zip(data.frequency.tolist(), data.z.tolist(), strict=True))
    return "frequency_hz,re_z_ohm,im_z_ohm\n" + "".join(rows)


def touchstone(data: Response) -> str:
    """Version 1, S at 50 Ω as real and imaginary parts. The comments are ASCII, as the specification asks."""
    with loading():
        import skrf
    remarks = [f"from: {PurePath(data.origin.name).name}", *(f"note: {note}" for note in data.origin.notes)]
    comments = "".join(f"! {one_line(remark)}\n" for remark in remarks).replace("Ω", "ohm")
    network = skrf.Network(f=data.frequency, f_unit="Hz", s=data.s, z0=Z0)
    body = network.write_touchstone("data", return_string=True, skrf_comment=False)
    return comments.encode("ascii", "replace").decode() + str(body)
