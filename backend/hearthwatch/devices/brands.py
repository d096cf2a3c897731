"""The RTSP paths at which the common brands of cameras and recorders send their streams."""

from typing import NamedTuple


class Brand(NamedTuple):
    """The paths of a brand's streams. In them, `{number}` counts channels from 1 and `{index}` from 0."""

    name: str
    small: tuple[str, ...]
    large: tuple[str, ...] = ()

    @property
    def has_channels(self) -> bool:
        return "{" in self.small[0]

    def paths_of(self, number: int) -> tuple[list[str], list[str]]:
        """Return the paths of one channel's small stream, and those of its large one."""
        small, large = (
            [path.format(number=number, index=number - 1) for path in paths]
            for paths in (self.small, self.large)
        )
        return small, large


# The most widespread come first. The last two are answered by servers that have a single stream.
BRANDS = (
    Brand("Hikvision, Annke", ("/Streaming/Channels/{number}02",), ("/Streaming/Channels/{number}01",)),
    Brand(
        "Dahua, Amcrest, Imou, Lorex",
        ("/cam/realmonitor?channel={number}&subtype=1",),
        ("/cam/realmonitor?channel={number}&subtype=0",),
    ),
    Brand(
        "Reolink",
        ("/h264Preview_{number:02}_sub", "/Preview_{number:02}_sub"),
        ("/h264Preview_{number:02}_main", "/h265Preview_{number:02}_main", "/Preview_{number:02}_main"),
    ),
    Brand("Tapo, Vigi", ("/stream2",), ("/stream1",)),
    Brand("Ezviz", ("/h264/ch1/sub/av_stream",), ("/h264/ch1/main/av_stream",)),
    Brand("Axis", ("/axis-media/media.amp?resolution=640x360",), ("/axis-media/media.amp",)),
    Brand("Foscam", ("/videoSub",), ("/videoMain",)),
    Brand("Uniview's recorders", ("/unicast/c{number}/s1/live",), ("/unicast/c{number}/s0/live",)),
    Brand("Uniview's cameras", ("/media/video2",), ("/media/video1",)),
    Brand("Yi", ("/ch0_1.h264",), ("/ch0_0.h264",)),
    Brand("Instar and other HiSilicon boards", ("/12",), ("/11",)),
    Brand("Yoosee", ("/onvif2",), ("/onvif1",)),
    Brand("Eufy", ("/live{index}",)),  # On a HomeBase, /live1 is the next camera, and no small stream.
    Brand("Wyze", ("/live",)),
    Brand("Others", ("/",)),
)
