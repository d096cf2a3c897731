"""Every setting: its type, default and help text. docs/reference/settings.md is made from this."""

from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import AfterValidator, BeforeValidator, Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from hearthwatch.context.loader import ContextSource
from hearthwatch.domain.home import TimeZone
from hearthwatch.domain.network import checked_web_url
from hearthwatch.domain.risk import ScorePolicy

_UNPREFIXED = (
    "nemotron_",
    "vllm_",
    "guard_",
    "ai_",
    "aws_",
    "database_",
    "redis_",
    "queue_",
    "output_",
    "dynamo_",
)


def _split(value: Any) -> Any:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _web_address(url: str) -> str:
    if not url.startswith(("http://", "https://")):
        raise ValueError("must begin with http:// or https://")
    return url.rstrip("/")


def _secret_address(url: SecretStr) -> SecretStr:
    return SecretStr(checked_web_url(url.get_secret_value()))


_Commas = BeforeValidator(_split)
_AnyCase = BeforeValidator(_lower)
_Path = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]
_Address = Annotated[str, AfterValidator(_web_address)]


def _setting(default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, **limits)


def env_var_name(field: str) -> str:
    """Return the environment variable of a field of `Settings`."""
    return field.upper() if field.startswith(_UNPREFIXED) else f"HEARTHWATCH_{field.upper()}"


class Settings(BaseSettings):
    """Every setting of the product. `load_settings` fills it from all sources."""

    model_config = SettingsConfigDict(
        alias_generator=env_var_name,
        case_sensitive=True,
        enable_decoding=False,  # Lists are separated by commas, and are not JSON.
        validate_default=False,
        frozen=True,
        extra="forbid",
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
    )

    data_dir: _Path = Field(
        default_factory=lambda: platformdirs.user_data_path("hearthwatch"),
        description="Database, media and the owner's prompts. Default: the user's data folder.",
    )
    host: str = _setting("127.0.0.1", "The address to listen on. `0.0.0.0` opens it to the network.")
    port: int = _setting(8090, "The port to listen on.", ge=0, le=65535)
    public_url: _Address | None = _setting(None, "How browsers reach the page, for links and behind a proxy.")
    allowed_hosts: Annotated[tuple[str, ...], _Commas] = _setting(
        (), "Host names to answer to, besides IP addresses, this machine's own and that of the public URL."
    )
    token: SecretStr | None = _setting(None, "A bearer token with full access.")
    read_token: SecretStr | None = _setting(None, "A bearer token that can only read, as for Prometheus.")
    media_root: _Path = Field(
        default_factory=lambda earlier: earlier["data_dir"] / "cameras",
        description="The only folder that cameras may read. Default: `cameras` in the data folder.",
    )
    recordings_dir: _Path = Field(
        default_factory=lambda earlier: earlier["data_dir"] / "recordings",
        description="Where video is recorded. Default: `recordings` in the data folder.",
    )
    heartbeat_url: Annotated[SecretStr, AfterValidator(_secret_address)] | None = _setting(
        None, "Gets a GET each minute while the house is watched. One given on the page comes first."
    )
    time_zone: TimeZone | None = _setting(None, "Until one is chosen on the page. Default: the system's.")

    detector: _Path | None = _setting(
        None, "YOLO as `.onnx`, OpenVINO, `.pt` or `.engine`. Default: fetched."
    )
    detector_int8: bool = _setting(False, "Run YOLO in int8, which is quicker on a processor without bf16.")
    pose_model: _Path | None = _setting(None, "YOLO pose as `.onnx`. Default: fetched.")
    threads: int | None = _setting(None, "The most threads that a process's detector may use.", ge=1, le=256)
    camera_processes: int | None = _setting(
        None, "How many processes watch cameras. Default: by cameras, load, cores and memory.", ge=1, le=256
    )

    score_policy: Annotated[ScorePolicy, _AnyCase] = _setting(
        ScorePolicy.BOUNDED, "How far the language model moves the score: `bounded`, `llm` or `evidence`."
    )
    fixed_fallback: bool = _setting(False, "Give 50, medium, to an event that no model has reviewed.")
    context_off: Annotated[frozenset[Annotated[ContextSource, _AnyCase]], _Commas] = _setting(
        frozenset(),
        f"Sources of context to switch off, among {', '.join(f'`{source}`' for source in ContextSource)}.",
    )

    embedded_models: Annotated[Literal["download", "installed", "none"], _AnyCase] = _setting(
        "download", "`download` the models that fit, use only those `installed`, or start `none`."
    )
    language_model: _Path | None = _setting(
        None, "A GGUF file for the embedded server, in place of the catalogue's."
    )
    projector: _Path | None = _setting(None, "Its projector, which makes it the vision model too.")
    nemotron_url: _Address | None = _setting(None, "The language model's server. Default: the embedded one.")
    nemotron_api_key: SecretStr | None = _setting(None, "Its key.")
    nemotron_model: str | None = _setting(
        None, "Its model. Default: the first local chat model that it lists."
    )
    nemotron_api: Annotated[Literal["chat", "completion"], _AnyCase] = _setting(
        "chat", "`chat` for `/v1/chat/completions`, `completion` for llama.cpp's `/completion`."
    )
    nemotron_max_retries: int = _setting(3, "Further tries of a request that may succeed later.", ge=0, le=20)
    nemotron_max_output_tokens: int = _setting(
        512, "A reply cut off here is asked again with more room.", ge=16
    )
    nemotron_read_timeout: float = _setting(120, "Seconds to wait for a model's answer.", gt=0)
    ai_connect_timeout: float = _setting(10, "Seconds to wait for a connection to a model's server.", gt=0)

    vllm_url: _Address | None = _setting(None, "The vision model's server, of whatever make.")
    vllm_api_key: SecretStr | None = _setting(None, "Its key.")
    vllm_model: str | None = _setting(None, "Its model. Default: the first local chat model that it lists.")
    llava_model: str | None = _setting(None, "Run LLaVA 1.5 in process: `7b`, `13b` or a folder.")
    compare_url: _Address | None = _setting(None, "A second vision server, for answers side by side.")
    compare_api_key: SecretStr | None = _setting(None, "Its key.")
    compare_model: str | None = _setting(None, "Its model.")
    guard_url: _Address | None = _setting(None, "A server with Llama Guard 3.")
    guard_api_key: SecretStr | None = _setting(None, "Its key.")
    guard_model: str | None = _setting(None, "Its model. Default: the first local chat model that it lists.")
    video_fps: float = _setting(1.0, "Frames a second sampled from a video that is inspected.", gt=0, le=30)
    video_max_frames: int = _setting(50, "The most frames kept of it.", ge=1, le=500)
    video_compare_size: str = _setting(
        "512x288",
        "The size of the grey copies by which frames are ranked.",
        pattern=r"^[1-9]\d{1,3}x[1-9]\d{1,3}$",
    )
    safety_checks: Annotated[tuple[str, ...], _Commas] = _setting(
        (), "Which `safety` checks to ask. Default: all."
    )

    database_url: SecretStr | None = _setting(None, "`postgresql://…`. Default: SQLite in the data folder.")
    redis_url: SecretStr | None = _setting(None, "`redis://…`. Default: an embedded Valkey.")
    media_bucket: str | None = _setting(
        None, "An S3 bucket for pictures and clips. Default: the data folder."
    )
    aws_region: str = _setting("us-east-2", "For S3, SQS and DynamoDB.")
    queue_name: str | None = _setting(None, "The SQS worker's queue.")
    output_bucket: str | None = _setting(None, "Where it writes results.")
    dynamo_table: str | None = _setting(None, "Where it marks jobs complete.")

    @property
    def local_url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def page_url(self) -> str:
        return self.public_url or self.local_url

    @property
    def may_download(self) -> bool:
        return self.embedded_models == "download"

    @property
    def cache_dir(self) -> Path:
        """For what can be made again, such as compiled networks."""
        return platformdirs.user_cache_path("hearthwatch") / "compiled"


def secret_value(secret: SecretStr | None) -> str | None:
    """Return an optional secret's plain text."""
    return secret.get_secret_value() if secret else None
