import { Upload } from "lucide-preact";
import type { RefObject } from "preact";
import { useEffect, useState } from "preact/hooks";
import { useHouse } from "../../shell/house";
import { FileButton } from "../../ui/Button";
import { OneOf, Toggle } from "../../ui/Choices";
import { Select } from "../../ui/Fields";
import { NoPicture, Screen, useBlobUrl } from "../../ui/Screen";
import { LivePicture } from "../cameras/Live";

export type Source =
  | { kind: "camera"; cameraId: number | undefined }
  | { kind: "webcam" }
  | { kind: "files"; files: File[]; frameByFrame: boolean };

type Video = RefObject<HTMLVideoElement | null>;

const KINDS = [
  ["camera", "A camera"],
  ["webcam", "Webcam"],
  ["files", "Files"],
] as const;

const FRESH: Record<Source["kind"], Source> = {
  camera: { kind: "camera", cameraId: undefined },
  webcam: { kind: "webcam" },
  files: { kind: "files", files: [], frameByFrame: false },
};

const WEBCAM_FAULTS: Record<string, string> = {
  NotAllowedError: "The browser was not allowed to use the webcam.",
  NotFoundError: "This device has no webcam.",
  NotReadableError: "Another program is using the webcam.",
};

export async function addPictures(
  form: FormData,
  source: Source,
  video: HTMLVideoElement | null,
): Promise<void> {
  if (source.kind === "camera") {
    if (source.cameraId === undefined) throw new Error("There is no camera to look through");
    form.set("camera_id", `${source.cameraId}`);
  } else if (source.kind === "webcam") {
    if (!video?.videoWidth) throw new Error("The webcam has no picture");
    const canvas = document.createElement("canvas");
    canvas.width = video.videoWidth;
    canvas.height = video.videoHeight;
    canvas.getContext("2d")?.drawImage(video, 0, 0);
    const jpeg = await new Promise<Blob | null>((resolve) => canvas.toBlob(resolve, "image/jpeg", 0.85));
    if (!jpeg) throw new Error("The webcam has no picture");
    form.set("files", jpeg, "webcam");
  } else {
    if (!source.files.length) throw new Error("Choose a picture or a video first");
    for (const file of source.files) form.append("files", file);
    if (source.frameByFrame) form.set("frame_by_frame", "true");
  }
}

interface Props<T = Source> {
  source: T;
  onChange: (source: Source) => void;
}

export function SourcePicker({ source, onChange, video }: Props & { video: Video }) {
  return (
    <>
      <OneOf<Source["kind"]>
        label="Look at"
        options={KINDS}
        value={source.kind}
        onChange={(kind) => onChange(FRESH[kind])}
      />
      {source.kind === "camera" && <HouseCamera source={source} onChange={onChange} />}
      {source.kind === "webcam" && <Webcam video={video} />}
      {source.kind === "files" && <Files source={source} onChange={onChange} />}
    </>
  );
}

function HouseCamera({ source, onChange }: Props<Source & { kind: "camera" }>) {
  const cameras = useHouse().cameras.data ?? [];
  const camera =
    cameras.find(({ id }) => id === source.cameraId) ?? cameras.find(({ enabled }) => enabled) ?? cameras[0];
  useEffect(() => {
    if (camera?.id !== source.cameraId) onChange({ kind: "camera", cameraId: camera?.id });
  });
  return (
    <>
      <Screen>
        {camera ? <LivePicture camera={camera} /> : <NoPicture>No camera has been added.</NoPicture>}
      </Screen>
      {cameras.length > 1 && (
        <Select
          label="Camera"
          options={cameras.map(({ id, name }) => [`${id}`, name])}
          value={`${camera?.id}`}
          onChange={(id) => onChange({ kind: "camera", cameraId: Number(id) })}
        />
      )}
    </>
  );
}

function Webcam({ video }: { video: Video }) {
  const [fault, setFault] = useState(
    isSecureContext ? "" : "A browser gives its webcam only to https:// and to localhost.",
  );
  useEffect(() => {
    if (!isSecureContext) return;
    const opening = navigator.mediaDevices.getUserMedia({ video: { width: { ideal: 1280 } } }).then(
      (stream) => {
        if (video.current) video.current.srcObject = stream;
        return stream.getTracks();
      },
      (error: Error) => {
        setFault(WEBCAM_FAULTS[error.name] ?? error.message);
        return [];
      },
    );
    return () => {
      opening.then((tracks) => tracks.map((track) => track.stop()));
    };
  }, [video]);
  return (
    <Screen>
      {fault ? (
        <NoPicture>{fault}</NoPicture>
      ) : (
        <video ref={video} aria-label="Webcam picture" autoPlay muted playsInline />
      )}
    </Screen>
  );
}

function Files({ source, onChange }: Props<Source & { kind: "files" }>) {
  const [first] = source.files;
  const url = useBlobUrl(first);
  return (
    <>
      {first && (
        <Screen>
          {first.type.startsWith("image/") ? (
            <img src={url} alt={first.name} />
          ) : (
            <video src={url} controls muted playsInline />
          )}
        </Screen>
      )}
      <FileButton icon={Upload} accept="image/*,video/*" onFiles={(files) => onChange({ ...source, files })}>
        Choose pictures or video
      </FileButton>
      {first && <p class="muted small">{source.files.map(({ name }) => name).join(", ")}</p>}
      <Toggle
        label="Frame by frame"
        hint="Slower, but says when in a video each thing was seen."
        value={source.frameByFrame}
        onChange={(frameByFrame) => onChange({ ...source, frameByFrame })}
      />
    </>
  );
}
