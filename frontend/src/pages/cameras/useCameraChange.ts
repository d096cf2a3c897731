import { get, send } from "../../api/client";
import type { Camera, Point } from "../../api/types";
import { useHouse } from "../../shell/house";

/** Saves changes to a camera. It is refused if one of the fields in `was` is no longer so. */
export function useCameraChange(cameraId: number) {
  const { cameras } = useHouse();
  const path = `/api/cameras/${cameraId}`;
  const change = (fields: Partial<Camera>, was: Partial<Camera> = {}) =>
    send<Camera>("PATCH", path, { ...fields, was }).finally(cameras.reload);

  /** Changes one list as it stands at this moment. */
  async function changeList<K extends "questions" | "not_a_person">(
    name: K,
    edit: (now: Camera[K]) => Camera[K],
  ) {
    const now = (await get<Camera>(path))[name];
    await change({ [name]: edit(now) }, { [name]: now });
  }
  return { change, changeList };
}

/** As the server turns what is drawn on a camera. */
export function turned(corners: Point[], degrees: number): Point[] {
  return degrees
    ? turned(
        corners.map(([x, y]) => [1 - y, x]),
        degrees - 90,
      )
    : corners;
}
