import type { Camera } from "../../api/types";

/** How far a camera has got with the older files in its upload folder. */
export function UploadProgress({ camera }: { camera: Camera }) {
  const backlog = camera.status?.backlog;
  if (!backlog) return null;
  const { read, total } = backlog;
  return (
    <div class="stack tight upload-progress">
      <progress value={read} max={total} aria-label={`Older uploads of ${camera.name} read`} />
      <p class="muted small">
        {read.toLocaleString()} of {total.toLocaleString()} older uploads read. New ones go first.
      </p>
    </div>
  );
}
