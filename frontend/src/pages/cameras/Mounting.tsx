/** How a camera's picture is turned and stretched, and a preview of the result. */

import { Eye, WandSparkles } from "lucide-preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { messageOf, request } from "../../api/client";
import type { Mounting, Rotation } from "../../api/types";
import { Button } from "../../ui/Button";
import { Select } from "../../ui/Fields";
import { NoPicture, Screen, useBlobUrl } from "../../ui/Screen";
import { ErrorNotice, Notice } from "../../ui/States";

const ROTATIONS = [
  ["0", "None"],
  ["90", "90° clockwise"],
  ["180", "180°"],
  ["270", "90° anticlockwise"],
] as const;
const ASPECTS = ["16:9", "4:3", "1:1", "3:4", "9:16"];

interface Props {
  value: Mounting;
  onChange: (change: Partial<Mounting>) => void;
}

export function MountingFields({ value: { rotate, aspect }, onChange }: Props) {
  const aspects = [...new Set([...ASPECTS, ...(aspect ? [aspect] : [])])];
  return (
    <div class="mounting">
      <Select<string>
        label="Rotation"
        options={ROTATIONS}
        value={`${rotate}`}
        onChange={(degrees) => onChange({ rotate: Number(degrees) as Rotation })}
      />
      <Select<string>
        label="Aspect"
        options={[["", "As it comes"], ...aspects.map((each) => [each, each] as const)]}
        value={aspect ?? ""}
        onChange={(chosen) => onChange({ aspect: chosen || null })}
      />
    </div>
  );
}

interface Shown {
  picture?: Blob;
  suggestion?: Partial<Mounting>;
  error?: string;
}

type FindUrl = () => Promise<string | undefined>;

async function fetchPreview(findUrl: FindUrl, mounting: Mounting, camera_id?: number): Promise<Shown> {
  const url = await findUrl();
  const reply = await request("POST", "/api/cameras/preview", { url, camera_id, ...mounting });
  const rotate = reply.headers.get("X-Suggested-Rotate");
  const aspect = reply.headers.get("X-Suggested-Aspect");
  const suggestion = { ...(rotate && { rotate: Number(rotate) as Rotation }), ...(aspect && { aspect }) };
  return { picture: await reply.blob(), suggestion: rotate || aspect ? suggestion : undefined };
}

/** Once it has been asked for, it follows the mounting. */
export function Preview({
  findUrl,
  cameraId,
  value: { rotate, aspect },
  onChange,
}: Props & { findUrl?: FindUrl; cameraId?: number }) {
  const [asked, setAsked] = useState(0);
  const [{ picture, suggestion, error }, setShown] = useState<Shown>({});
  const source = useBlobUrl(picture);
  const latest = useRef(findUrl);
  latest.current = findUrl;

  useEffect(() => {
    if (!asked || !latest.current) return;
    let isCurrent = true;
    setShown({});
    fetchPreview(latest.current, { rotate, aspect }, cameraId)
      .catch((failure) => ({ error: messageOf(failure) }))
      .then((shown) => isCurrent && setShown(shown));
    return () => {
      isCurrent = false;
    };
  }, [asked, rotate, aspect, cameraId]);

  return (
    <>
      <div>
        <Button icon={Eye} disabled={!findUrl} onClick={() => setAsked(asked + 1)}>
          Preview
        </Button>
      </div>
      {asked > 0 && !error && (
        <Screen>
          {source ? (
            <img src={source} alt="Preview" />
          ) : (
            <NoPicture>Connecting… With a “smart” codec such as H.264+, this can take a minute.</NoPicture>
          )}
        </Screen>
      )}
      {suggestion && (
        <Notice>
          <div class="stack tight">
            <p>
              This picture looks {suggestion.rotate === undefined ? "squeezed" : "turned"}, so people may be
              missed.
            </p>
            <div>
              <Button icon={WandSparkles} onClick={() => onChange(suggestion)}>
                Put it right
              </Button>
            </div>
          </div>
        </Notice>
      )}
      <ErrorNotice message={error} />
    </>
  );
}
