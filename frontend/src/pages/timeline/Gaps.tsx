import { EyeOff } from "lucide-preact";
import { useLoad } from "../../api/useLoad";
import { Notice } from "../../ui/States";

const REFRESH_MS = 15_000;

/** A time in which one camera, or several together, were not watched. */
export interface Gap {
  camera_ids: number[];
  since: string;
  until: string | null;
  causes: string[];
  text: string;
}

/** The newest gaps, the oldest first. */
export function useGaps(cameraId?: number | string): Gap[] | undefined {
  const query = cameraId ? `?camera_id=${encodeURIComponent(cameraId)}` : "";
  return useLoad<Gap[]>(`/api/gaps${query}`, { everyMs: REFRESH_MS }).data;
}

export function GapRow({ gap }: { gap: Gap }) {
  const isChosen = gap.causes[0] === "switched_off" || gap.causes.join() === "private";
  return (
    <Notice tone={isChosen ? "plain" : "medium"} icon={EyeOff}>
      {gap.text}
    </Notice>
  );
}

export function GapNotices({ gaps }: { gaps: Gap[] }) {
  return (
    <>
      {gaps.map((gap) => (
        <GapRow key={`${gap.since} ${gap.camera_ids}`} gap={gap} />
      ))}
    </>
  );
}
