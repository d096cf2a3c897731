import { useState } from "preact/hooks";
import { served } from "../../api/client";
import { AnyOf } from "../../ui/Choices";
import type { Options } from "../../ui/Fields";
import { Form } from "../../ui/Form";
import { getOverviews, MINUTE_MS, overviewPaths, type Span, spanQuery } from "./recording";
import { SpanFields } from "./SpanFields";

interface Props {
  cameras: Options<number>;
  chosen: number[];
  span: Span;
}

export function ExportForm({ cameras, chosen, span: [since, until] }: Props) {
  const [cameraIds, setCameraIds] = useState(chosen);
  const [span, setSpan] = useState<Span>([
    Math.floor(since / MINUTE_MS) * MINUTE_MS,
    Math.ceil(until / MINUTE_MS) * MINUTE_MS,
  ]);

  async function download() {
    if (cameraIds.length === 0) throw new Error("Choose at least one camera");
    // A browser shows no reason for a download that fails, so what can be checked is checked first.
    const overviews = await getOverviews(overviewPaths(cameraIds, span));
    if (!overviews.some(({ recorded, events }) => recorded.length + events.length))
      throw new Error("Nothing is recorded for this time");
    const href = served(
      `/api/export.zip?${cameraIds.map((id) => `camera_id=${id}&`).join("")}${spanQuery(span)}`,
    );
    Object.assign(document.createElement("a"), { href, download: "" }).click();
  }

  return (
    <Form submit="Download the ZIP" done="On its way" onSubmit={download}>
      <AnyOf label="Cameras" options={cameras} value={cameraIds} onChange={setCameraIds} />
      <SpanFields value={span} onChange={setSpan} />
      <p class="muted small">
        It holds videos that are named by camera and time, a page that lists the events and gaps, and
        checksums.
      </p>
    </Form>
  );
}
