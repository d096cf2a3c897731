import { CircleAlert, CirclePause, Ellipsis, EyeOff, Radio } from "lucide-preact";
import { getPicture } from "../../api/client";
import type { Camera } from "../../api/types";
import { useLoad } from "../../api/useLoad";
import { Badge } from "../../ui/Badge";
import { NoPicture, useBlobUrl } from "../../ui/Screen";
import { sentence } from "../../words/text";

export function whyNoPicture({ enabled, status }: Camera): string | undefined {
  if (!enabled) return "This camera is switched off.";
  if (status?.condition === "off") return "This camera is off in this mode.";
  if (status?.condition === "private") return "This camera is private: its own privacy mode is on.";
  if (status?.condition === "ended") return "The video has ended.";
  if (status?.condition === "offline") return status.problem ?? "This camera is offline.";
  if (status?.condition === "connecting" && status.problem) return status.problem;
}

/** Stands in a `Screen`. A picture that could not be renewed is taken away, lest it pass for live. */
export function LivePicture({ camera }: { camera: Camera }) {
  const absent = whyNoPicture(camera);
  const picture = useLoad(absent ? null : `/api/cameras/${camera.id}/picture`, {
    everyMs: 1000,
    read: getPicture,
  });
  const url = useBlobUrl(picture.data);
  if (!url || picture.error)
    return <NoPicture>{absent ?? picture.error?.message ?? "Waiting for a picture…"}</NoPicture>;
  return <img src={url} alt={`Live from ${camera.name}`} draggable={false} />;
}

export function CameraHealth({ camera: { enabled, status } }: { camera: Camera }) {
  const condition = enabled ? (status?.condition ?? "connecting") : "switched_off";
  const name = sentence(condition);
  if (condition === "switched_off" || condition === "ended") return <Badge icon={CirclePause}>{name}</Badge>;
  if (condition === "off" || condition === "private") return <Badge icon={EyeOff}>{name}</Badge>;
  if (condition === "connecting") return <Badge icon={Ellipsis}>{name}</Badge>;
  const isOk = condition === "ok" && !status?.lost_share;
  return (
    <Badge tone={isOk ? "low" : "high"} icon={isOk ? Radio : CircleAlert}>
      {isOk ? "Live" : status?.lost_share ? "Unreliable" : name}
    </Badge>
  );
}
